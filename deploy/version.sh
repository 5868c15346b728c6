#!/bin/sh
# Prints the checkout's version, in a form that dpkg takes and that rises from commit to commit. It needs no tags.
# A release is the commit that changes the number in cmd/collector/VERSION. Three commits later, it is 0.3.0+3+gabc1234.
file=cmd/collector/VERSION
release=$(tr -d '[:space:]' <"$file") || exit 1
if [ ! -e .git ] || ! commit=$(git rev-parse --short HEAD 2>/dev/null); then
	echo "$release+source"
	exit
fi
dirty=$(git diff --quiet HEAD || echo +dirty)
released=$(git log -1 --format=%H -- "$file")
# In a shallow clone, the oldest commit seems to change every file, so the count would be false.
if [ -z "$released" ] || grep -qs "$released" "$(git rev-parse --git-path shallow)"; then
	echo "$release+0+g$commit$dirty"
elif since=$(git rev-list --count "$released..HEAD") && [ "$since$dirty" != 0 ]; then
	echo "$release+$since+g$commit$dirty"
else
	echo "$release"
fi

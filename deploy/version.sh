#!/bin/sh
# Prints the checkout's version, in a form that dpkg takes and that rises from commit to commit.
if [ ! -e .git ] || ! commits=$(git rev-list --count HEAD 2>/dev/null); then
	echo 0.0.0+source
elif tag=$(git describe --tags --match 'v[0-9]*' --dirty 2>/dev/null); then
	# v1.2.0-rc1-3-gabc becomes 1.2.0~rc1+3+gabc.
	echo "${tag#v}" | sed -E 's/-(alpha|beta|rc)/~\1/; s/-/+/g'
else
	echo "0.0.0+$commits+g$(git describe --always --exclude '*' --dirty=+dirty)"
fi

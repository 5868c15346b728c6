package testserver

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"syscall"
	"testing"
)

// The build is kept in memory, as nothing could remove a shared file after the last test.
var builtCollector = sync.OnceValues(buildCollector)

// The working directory at start lies in the module, wherever a test moves later.
var startDir, _ = os.Getwd()

// Binary returns the path of the collector. `make test` builds it for all packages, and names it
// in TEST_BINARY. Otherwise it is built once per test process.
func Binary(t testing.TB) string {
	t.Helper()
	SkipIfQuick(t, "the built collector")
	if path := os.Getenv("TEST_BINARY"); path != "" {
		return path
	}
	content, err := builtCollector()
	if err != nil {
		t.Fatal(err)
	}
	path := filepath.Join(t.TempDir(), "collector")
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	// A child forked while the file is open would hold it, and running it would fail with "text file busy".
	syscall.ForkLock.RLock()
	defer syscall.ForkLock.RUnlock()
	if err := os.WriteFile(path, content, 0o700); err != nil {
		t.Fatal(err)
	}
	return path
}

func buildCollector() ([]byte, error) {
	root := startDir
	for {
		if _, err := os.Stat(filepath.Join(root, "go.mod")); err == nil {
			break
		}
		if root == filepath.Dir(root) {
			return nil, fmt.Errorf("no go.mod above %s", startDir)
		}
		root = filepath.Dir(root)
	}
	dependOnSources(root)

	dir, err := os.MkdirTemp("", "collector-build-")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "collector")
	build := exec.Command("go", "build", "-buildvcs=false", "-o", path, "./cmd/collector")
	build.Dir = root
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		return nil, fmt.Errorf("build the collector: %w\n%s", err, output)
	}
	return os.ReadFile(path)
}

// dependOnSources lists the module's directories. go test notes what a test opens,
// and so does not reuse a cached result after the collector's source has changed.
func dependOnSources(root string) {
	_ = filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() && path != root &&
			(strings.HasPrefix(entry.Name(), ".") || entry.Name() == "node_modules") {
			return fs.SkipDir
		}
		return nil
	})
}

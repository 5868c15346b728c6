//go:build linux && qemu

package e2e

import (
	"fmt"
	"os"
	"testing"

	"modbus-collector/internal/dev/testserver"
)

// `make test-arm` runs this. It is not part of `make test`, because the two cross-builds take minutes.
func TestInstallOnARM(t *testing.T) {
	for _, target := range []struct{ arch, debianArch, emulator, cpu string }{
		{"arm64", "arm64", "qemu-aarch64-static", "cortex-a53"}, // Raspberry Pi 3
		{"armv7", "armhf", "qemu-arm-static", "cortex-a7"},      // Raspberry Pi 2
	} {
		t.Run(target.arch, func(t *testing.T) {
			emulator, dpkgDeb := testserver.Program(t, target.emulator, "qemu-user-static"), testserver.Program(t, "dpkg-deb", "dpkg")
			deb, root := installPackage(t, target.arch, "1.0.0"), installFolder(t)
			installHas(t, "the package's architecture", installRun(t, root, dpkgDeb, "--field", deb, "Architecture"), target.debianArch)
			installRun(t, root, dpkgDeb, "--extract", deb, root)
			must(t, os.MkdirAll(root+"/"+installData, 0o750)) // as the package's postinst would

			// The unit's commands name the binary, so a script that starts the emulator takes its place.
			binary := root + "/usr/bin/collector"
			must(t, os.Rename(binary, binary+".arm"))
			installWrite(t, root, "usr/bin/collector", fmt.Sprintf("#!/bin/sh\nexec '%s' -cpu %s '%s.arm' \"$@\"\n", emulator, target.cpu, binary))
			installMainJob(t, root, "/usr")
		})
	}
}

package simulator

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"modbus-collector/internal/dev/testserver"
)

func TestMbpollReadsAPTY(t *testing.T) {
	t.Parallel()
	mbpollReadsAllFamilies(t, func(line *Line) string {
		return "-m rtu -b 19200 -P even " + opened(t)(line.ListenPTY(PTYOptions{})).Addr()
	})
}

func TestPTYIsRepluggedBehindItsLinkAndWantsItsBaudRate(t *testing.T) {
	t.Parallel()
	path := filepath.Join(t.TempDir(), "ttyUSB0")
	line := NewLine(LineOptions{Baud: 9600, Instant: true}, MustDevice(LMV5, 1, still))
	endpoint := opened(t)(line.ListenPTY(PTYOptions{Link: path, MatchBaud: true}))
	endpoint.Close()
	if _, err := os.Lstat(path); err == nil {
		t.Error("the link outlives the pty")
	}
	if err := endpoint.Restart(); err != nil || endpoint.URL() != "rtu://"+path {
		t.Fatal(endpoint.URL(), err)
	}
	if output, err := mbpoll(t, "-m rtu -b 19200 -o 0.2 -r 0 "+path); err == nil || !strings.Contains(output, "timed out") {
		t.Errorf("at the wrong baud rate: %s", output)
	}
	if output, _ := mbpoll(t, "-m rtu -b 9600 -o 10 -r 0 "+path); !strings.Contains(output, "[0]: 60") {
		t.Errorf("at the right baud rate: %s", output)
	}
}

func TestPTYAnswersOnlyAtItsParity(t *testing.T) {
	t.Parallel()
	parities := []Parity{NoParity, EvenParity, OddParity}
	for _, ours := range parities {
		for _, masters := range parities {
			line := NewLine(LineOptions{Parity: ours, Instant: true}, MustDevice(LMV5, 1, still))
			path := opened(t)(line.ListenPTY(PTYOptions{MatchBaud: true, MatchParity: true})).Addr()
			wait := map[bool]string{true: "10", false: "0.2"}[ours == masters]
			output, _ := mbpoll(t, "-m rtu -b 19200 -P "+string(masters)+" -o "+wait+" -r 0 "+path)
			if answered := strings.Contains(output, "[0]: 60"); answered != (ours == masters) {
				t.Errorf("line %s, master %s: answered is %t: %s", ours, masters, answered, output)
			}
		}
	}
}

func TestPTYLinkReplacesNoFile(t *testing.T) {
	path := filepath.Join(t.TempDir(), "notes")
	if err := os.WriteFile(path, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	if _, err := NewLine(LineOptions{}).ListenPTY(PTYOptions{Link: path}); err == nil || !strings.Contains(err.Error(), "not a symlink") {
		t.Errorf("got %v", err)
	}
}

func TestPTYLosesExclusiveModeWithItsMaster(t *testing.T) {
	path := opened(t)(NewLine(LineOptions{}).ListenPTY(PTYOptions{})).Addr()
	open := func() int {
		fd, err := unix.Open(path, unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0)
		if err != nil {
			t.Fatal(err)
		}
		return fd
	}
	witness, killed := open(), open()
	defer unix.Close(witness)
	exclusive := func() bool {
		state, err := unix.IoctlGetInt(witness, unix.TIOCGEXCL)
		return err != nil || state != 0
	}
	if err := unix.IoctlSetInt(killed, unix.TIOCEXCL, 0); err != nil || !exclusive() {
		t.Fatalf("could not take the port: %v", err)
	}
	unix.Close(killed)
	testserver.Eventually(t, 30*time.Second, "the port to be free", func() bool { return !exclusive() })
}

package service

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"net"
	"runtime"
	"time"

	"modbus-collector/collector"
)

// announcements tell commands on this computer which data_dir's collector has a line, since `collector scan` is often
// run with no config. Each is an abstract socket, named after the line, that writes the folder's path to whoever
// connects. Only Linux has those. They need no folder that all users can write, and go when the process does.
type announcements map[string]net.Listener

func announcementSocket(line string) string {
	return fmt.Sprintf("@modbus-collector/%x", sha256.Sum256([]byte(line)))
}

// replace announces these buses and no others. A line that another collector has announced stays that one's.
func (a *announcements) replace(dataDir string, buses []collector.Bus) {
	kept := announcements{}
	for _, bus := range buses {
		line, _ := lineAddress(bus.URL)
		if listener := (*a)[line]; listener != nil {
			kept[line] = listener
		} else if kept[line] == nil && runtime.GOOS == "linux" {
			if listener, err := net.Listen("unix", announcementSocket(line)); err == nil {
				kept[line] = listener
				go acceptEach(listener, func(conn net.Conn) {
					_, _ = io.WriteString(deadlineWriter{conn}, dataDir)
					_ = conn.Close()
				})
			}
		}
	}
	for line, listener := range *a {
		if kept[line] == nil {
			_ = listener.Close()
		}
	}
	*a = kept
}

// announcedBy returns the data_dir of the collector that has announced a line, or "".
func announcedBy(ctx context.Context, line string) string {
	if runtime.GOOS != "linux" {
		return ""
	}
	conn, err := (&net.Dialer{}).DialContext(ctx, "unix", announcementSocket(line))
	if err != nil {
		return ""
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(10 * time.Second))
	dir, _ := io.ReadAll(io.LimitReader(conn, 4096))
	return string(dir)
}

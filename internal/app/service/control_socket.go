package service

import (
	"context"
	"errors"
	"net"
	"os"
	"path/filepath"
	"sync"
	"time"
)

// controlListener's Close returns once no request is being answered, so that the store can be closed.
type controlListener struct {
	net.Listener
	cancel  context.CancelFunc
	running sync.WaitGroup
}

func (l *controlListener) Close() error {
	err := l.Listener.Close()
	l.cancel()
	l.running.Wait()
	return err
}

// keepServingControl opens the socket, and again whenever the store has come back to a folder that lacks it.
func (s *Service) keepServingControl(dir string) (stop func()) {
	const lookEvery = 5 * time.Second
	path := filepath.Join(dir, controlSocket)
	listener, err := s.serveControl(path)
	if err != nil {
		s.options.Log.Warn("commands such as `collector write` cannot reach this collector while it runs",
			"error", err, "check", "that data_dir can be written, and that its path is under 90 characters")
	}
	closeListener := func() {
		if listener != nil {
			_ = listener.Close()
		}
	}
	stopping := make(chan struct{})
	var running sync.WaitGroup
	running.Go(func() {
		defer closeListener()
		for look := time.Tick(lookEvery); ; {
			select {
			case <-stopping:
				return
			case <-look:
			}
			if _, missing := os.Lstat(path); missing != nil || listener == nil {
				closeListener()
				listener, _ = s.serveControl(path)
			}
		}
	})
	return func() {
		close(stopping)
		running.Wait()
	}
}

func (s *Service) serveControl(path string) (net.Listener, error) {
	if !s.store.OnDisk() {
		return nil, errors.New("the store is only in memory")
	}
	_ = os.Remove(path) // left by a crash; the store's lock says that nobody serves it
	listener, err := net.Listen("unix", path)
	if err != nil {
		return nil, err
	}
	if err := os.Chmod(path, 0o600); err != nil {
		return nil, errors.Join(err, listener.Close())
	}
	ctx, cancel := context.WithCancel(context.Background())
	l := &controlListener{Listener: listener, cancel: cancel}
	l.running.Go(func() {
		acceptEach(listener, func(conn net.Conn) { l.running.Go(func() { s.answer(ctx, conn) }) })
	})
	return l, nil
}

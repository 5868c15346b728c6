package checkup

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/service"
	"modbus-collector/internal/base/finding"
	"modbus-collector/internal/store"
)

// leastFreeSpace is what events, trends and the store's log need, with no backlog at all.
const leastFreeSpace = 50e6

// dataDir is what several probes need to know of a data_dir.
type dataDir struct {
	path string
	// running is nil unless a collector runs on it, and answers.
	running     *service.Running
	inUse       bool
	newestEvent time.Time
	// err is why the store cannot be read, or its collector cannot be reached.
	err error
}

func inspectDataDir(ctx context.Context, path string) dataDir {
	data := dataDir{path: path}
	data.err = store.Read(path, func(r *store.Reader) {
		for _, e := range r.Events("", nil, time.Time{}, 1) {
			data.newestEvent = e.Time
		}
	})
	if errors.Is(data.err, store.ErrInUse) {
		running, err := service.AskRunning(ctx, path)
		data.inUse, data.err = true, err
		if err == nil {
			data.running = &running
		}
	}
	return data
}

func storeProbe(data dataDir) probe {
	return single("store", func(context.Context) finding.Finding {
		isNew := errors.Is(data.err, fs.ErrNotExist)
		switch {
		case data.running != nil:
			return withRunning(finding.Works("the running collector has it open in "+data.path), data.running, "store")
		case data.inUse:
			return finding.Fails(data.err.Error(), "that you run this as the collector's user")
		case data.err != nil && !isNew:
			return finding.Fails(data.err.Error(), store.Advice(data.path, data.err))
		}
		if err := errors.Join(tryWriting(nearestFolder(data.path)), store.CheckWritable(data.path)); err != nil {
			return finding.Fails(err.Error(), store.Advice(data.path, err))
		}
		if isNew {
			return finding.Works("there is none yet; the first start can make it in " + data.path)
		}
		return finding.Works("it can be read and written in " + data.path + "; no collector is running on it")
	})
}

func diskProbe(c *config.Config) probe {
	return single("disk", func(context.Context) finding.Finding {
		free, err := freeSpace(nearestFolder(c.DataDir))
		if err != nil {
			return finding.Fails(err.Error(), "data_dir")
		}
		outbox := int64(0)
		if c.InfluxDB != nil {
			outbox = c.OutboxSize
		}
		return judgeSpace(free, outbox)
	})
}

func judgeSpace(free, outbox int64) finding.Finding {
	text := fmt.Sprintf("%d MB are free", free/1e6)
	switch {
	case free < leastFreeSpace:
		return finding.Fails("only "+text, "what fills the disk of data_dir")
	case free < outbox+leastFreeSpace:
		return finding.Warns(fmt.Sprintf("%s, too little for a full outbox of %d MB", text, outbox/1e6),
			"what fills the disk of data_dir, or lower outbox.max_size")
	}
	return finding.Works(text)
}

func backupProbe(folder string, running *service.Running) probe {
	return single("backup", func(context.Context) finding.Finding {
		if err := tryWriting(folder); err != nil {
			return finding.Fails(err.Error(), "that the disk of backup.to is mounted, and that this user may write there")
		}
		return withRunning(finding.Works(folder+" can be written"), running, "backup")
	})
}

// nearestFolder returns the path, or the closest parent that exists, so that a probe need not make one.
func nearestFolder(path string) string {
	for filepath.Dir(path) != path {
		if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
			break
		}
		path = filepath.Dir(path)
	}
	return path
}

// tryWriting takes a small file all the way to the disk, and removes it.
func tryWriting(folder string) error {
	file, err := os.CreateTemp(folder, ".check-*")
	if err != nil {
		return err
	}
	_, err = file.Write(make([]byte, 4096))
	return errors.Join(err, file.Sync(), file.Close(), os.Remove(file.Name()))
}

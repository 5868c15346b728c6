package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	"modbus-collector/internal/app/config"
	"modbus-collector/internal/app/service"
	"modbus-collector/internal/store"
	"modbus-collector/internal/store/backup"
)

func newBackupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup -c FILE BACKUP",
		Short: "Copy the store to one file, while the collector runs or not",
		Long: `Copies the store to the file BACKUP, and checks the copy. Polling and notifications go on meanwhile.
If BACKUP is a folder, the file in it is named after the site and the day.
The store has the events, counts, trends and undelivered data. It does not have the config.`,
		Example: "  collector backup -c collector.yaml /mnt/usb/collector.db",
		Args:    cobra.ExactArgs(1),
	}
	file := addConfigFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, err := file.load(config.BusesOnly)
		if err != nil {
			return err
		}
		path := args[0]
		if isFolder(path) {
			path = filepath.Join(path, backup.FileName(c.Site, time.Now().In(c.Zone)))
		}
		if folder := filepath.Dir(path); !isFolder(folder) {
			return fmt.Errorf("there is no folder %s for the backup; make it, or mount its disk", folder)
		}
		if err := service.Backup(cmd.Context(), c.DataDir, path); err != nil {
			return explainStoreError(c.DataDir, err)
		}
		_, err = fmt.Fprintln(cmd.OutOrStdout(), printable("The store is backed up to "+path))
		return err
	}
	return cmd
}

func newRestoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore -c FILE BACKUP",
		Short: "Make a backup the store, while the collector is stopped",
		Long: `Checks the file BACKUP, and makes it the store in the config's data_dir. The store that was there is kept
beside it. At its next start, the collector reads from the burners the lockouts since the backup, and tells of them.`,
		Example: "  collector restore -c collector.yaml /mnt/usb/collector.db",
		Args:    cobra.ExactArgs(1),
	}
	file := addConfigFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		c, err := file.load(config.BusesOnly)
		if err != nil {
			return err
		}
		if _, err := os.Stat(args[0]); err != nil {
			return fmt.Errorf("the backup cannot be read: %w", err)
		}
		restored, err := store.Restore(cmd.Context(), c.DataDir, args[0])
		if errors.Is(err, store.ErrInUse) {
			return fmt.Errorf("%w; stop it first (sudo systemctl stop modbus-collector)", err)
		} else if err != nil {
			return explainStoreError(c.DataDir, err)
		}
		say := func(text string) { fmt.Fprintln(cmd.OutOrStdout(), printable(text)) }
		say(fmt.Sprintf("The store in %s is restored, in format %d.", c.DataDir, restored.Format))
		if !restored.NewestEvent.IsZero() {
			say("Its newest event is of " + restored.NewestEvent.In(c.Zone).Format(time.DateTime) + ".")
		}
		if restored.SetAside != "" {
			say("The store that was there is kept as " + restored.SetAside)
		}
		return nil
	}
	return cmd
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

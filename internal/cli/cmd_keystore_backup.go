package cli

import (
	"errors"
	"io/fs"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/advice"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/keystore"
)

type keystoreBackupOptions struct {
	path string
}

func newKeystoreBackupCommand(env *environment) *cobra.Command {
	var o keystoreBackupOptions
	cmd := &cobra.Command{
		Use:   "backup -o FILE",
		Short: "Write a copy of the key store, and check that it opens",
		Long: `Write a copy of the key store to a new file, and check that it opens. It has the same lock,
so keep the passphrase or identity too, in another place. To restore it, copy it back.

One backup recovers every tag, until an "epoch rotate" without --routine. "keystore info" and
"doctor" say when the last one no longer suffices.`,
		Example: "rfidctl keystore backup -o maker-backup.keystore",
		RunE: runs(func([]string) error {
			return runKeystoreBackup(env.console, env.keys, o)
		}),
	}
	outputFlag(cmd, &o.path, "write the copy to `FILE`, which must not exist")
	require(cmd, "output")
	return cmd
}

func runKeystoreBackup(console *ui.Console, keys *keyStore, o keystoreBackupOptions) error {
	// Checked now so that no passphrase is asked for in vain.
	if o.path == stdio {
		return fault.New(fault.Input, "a backup is read back to check it, so it cannot go to stdout").Hint("name a file with -o")
	}
	if nameTaken(o.path) {
		return errExists(o.path)
	}
	if err := durable.CheckFolder(o.path); err != nil {
		return err
	}
	d, err := keys.open()
	if err != nil {
		return err
	}
	backup, err := d.Backup(o.path)
	if errors.Is(err, fs.ErrExist) {
		return errExists(o.path)
	}
	if err != nil {
		return err
	}
	backup.File = o.path
	defer console.Note("Keep it on another disk. It is useless without the passphrase or identity, so keep that safe too.")
	return console.Done(backup, "Wrote a backup to %s, and checked that it opens.", o.path)
}

func describeBackup(backup domain.BackupInfo) string {
	if backup.State == domain.BackupNone {
		return "none known"
	}
	words := backup.State + ": " + backup.File + ", made " + backup.Time
	if len(backup.Lacks) > 0 {
		words += "; it lacks " + strings.Join(backup.Lacks, ", ")
	}
	return words
}

// adviseBackup says so if a new backup is due.
func adviseBackup(console *ui.Console, backup domain.BackupInfo) {
	if problem := backup.Problem(); problem != nil {
		console.Warn(problem.Error() + "; " + advice.For(problem))
	}
}

// examineBackup is doctor's check of the last backup.
func (keys *keyStore) examineBackup(store *keystore.Store) (detail string, due error) {
	d, err := domain.New(store)
	if err != nil {
		return "", err
	}
	d.Now = keys.settings.now
	backup, err := d.LastBackup()
	if err != nil {
		return "", err
	}
	return describeBackup(backup), backup.Problem()
}

package cli

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/keystore"
)

func newKeystoreCommand(env *environment) *cobra.Command {
	return group("keystore", "Make and manage the file that holds a domain's keys",
		`A key store is one file for one domain, encrypted with age under a passphrase or an
identity. Tags that a domain owns are lost with its key store, so keep a backup.`,
		newKeystoreInitCommand(env),
		newKeystoreInfoCommand(env),
		newKeystoreBackupCommand(env),
		newKeystorePasswdCommand(env),
		newKeystoreRecoveryCommand(env),
	)
}

type keystoreInitOptions struct {
	name    string
	station bool
}

func newKeystoreInitCommand(env *environment) *cobra.Command {
	var o keystoreInitOptions
	cmd := &cobra.Command{
		Use:   "init --name NAME [--station]",
		Short: "Make the key store of a new domain or station",
		Long: `Make the key store of a new domain or station. It is locked with --identity, which is
created if missing, or else with a passphrase. The identity may be that of an age plugin,
such as for a YubiKey, and its file may be encrypted. An existing key store is never replaced.`,
		Example: `rfidctl keystore init --name maker
rfidctl keystore init --name north --station --keystore north.keystore --identity north.key`,
		RunE: runs(func([]string) error {
			return runKeystoreInit(env.console, env.keys, o)
		}),
	}
	cmd.Flags().StringVar(&o.name, "name", "", "the `NAME` that others see on its domain card")
	cmd.Flags().BoolVar(&o.station, "station", false, "make a station: a reader host that acts for a domain")
	require(cmd, "name")
	return cmd
}

func runKeystoreInit(console *ui.Console, keys *keyStore, o keystoreInitOptions) error {
	if keys.path() == "" {
		return errNoPath
	}
	errTaken := fault.New(fault.Input, "%s exists, and a key store is never replaced", text.Escape(keys.path())).
		Hint("name another file with --keystore")
		// Checked now so that no passphrase is asked for in vain. Create checks again, atomically.
	if nameTaken(keys.path()) {
		return errTaken
	}
	create := keystore.NewDomain
	if o.station {
		create = keystore.NewStation
	}
	contents, err := create(text.Trim(o.name))
	if err != nil {
		return flagged("name", err)
	}
	source, err := keys.firstLockSource()
	if err != nil {
		return err
	}
	lock, err := keys.newLock(source, "lock it with --identity FILE, --passphrase-file FILE or "+passphraseVariable)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(keys.path()), 0o700); err != nil {
		return err
	}
	d, err := domain.Create(keys.path(), lock, contents, keys.settings.now())
	if errors.Is(err, fs.ErrExist) {
		return errTaken
	}
	if err != nil {
		return err
	}
	info := describeStore(d)
	return console.Done(info, "Created %s %s (%s) in %s.", ui.Choose(o.station, "station", "domain"), info.Name, info.ID, info.Path)
}

// storeInfo describes a key store without its secrets.
type storeInfo struct {
	Name      string      `json:"name"`
	ID        keystore.ID `json:"id"`
	Path      string      `json:"path"`
	Version   int         `json:"version"`
	Lock      string      `json:"lock"`
	Recovery  int         `json:"recovery_keys,omitempty"`
	IsStation bool        `json:"is_station"`
	ActsFor   keystore.ID `json:"acts_for,omitzero"`
	Epoch     uint32      `json:"epoch"` // 0 for a station without keys
	Domains   int         `json:"domains"`
	Classes   int         `json:"classes"`
	Held      int         `json:"tokens_held"`
	Minted    int         `json:"tokens_minted"`
	Handovers int         `json:"handovers"`
	Stations  int         `json:"stations"`

	Backup *domain.BackupInfo `json:"backup,omitempty"` // for a domain
}

func lockName(path string) (string, error) {
	byPassphrase, err := keystore.NeedsPassphrase(path)
	return ui.Choose(byPassphrase, "passphrase", "identity"), err
}

func describeStore(d *domain.Domain) storeInfo {
	c, path := d.Store().Contents(), d.Store().Path()
	lock, _ := lockName(path) // the store has just been opened
	info := storeInfo{
		Name: c.Name, ID: d.Peers()[0].ID, Path: path, Version: c.FormatVersion(), Lock: lock, Recovery: len(c.Recovery),
		IsStation: c.IsStation, ActsFor: c.ActsFor, Domains: len(c.Peers), Classes: len(c.Classes),
		Held: len(c.Tokens), Minted: len(c.Minted), Handovers: len(c.Handovers), Stations: len(c.Stations),
	}
	for _, e := range d.Epochs() {
		if e.State == "current" {
			info.Epoch = e.Epoch
		}
	}
	return info
}

func newKeystoreInfoCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:     "info",
		Short:   "Show whose key store this is, and what it holds",
		Example: "rfidctl keystore info",
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runKeystoreInfo(env.console, d)
		}),
	}
}

func runKeystoreInfo(console *ui.Console, d *domain.Domain) error {
	info := describeStore(d)
	if !info.IsStation {
		backup, err := d.LastBackup()
		if err != nil {
			return err
		}
		info.Backup = &backup
		defer adviseBackup(console, backup)
	}
	var rows ui.Table
	rows.Add(ui.Choose(info.IsStation, "station", "domain"), info.Name)
	rows.Add("id", info.ID)
	if info.IsStation {
		rows.Add("acts for", ui.Choose(info.ActsFor.IsZero(), "nobody yet", info.ActsFor.String()))
	}
	rows.Add("file", info.Path)
	rows.Add("lock", info.Lock)
	if info.Recovery > 0 {
		rows.Add("recovery keys", info.Recovery)
	}
	rows.Add("epoch", info.Epoch)
	rows.Add("domain cards", info.Domains)
	rows.Add("classes", info.Classes)
	rows.Add("tokens held", info.Held)
	if !info.IsStation {
		rows.Add("tokens minted", info.Minted)
		rows.Add("hand-overs", info.Handovers)
		rows.Add("stations", info.Stations)
		rows.Add("backup", describeBackup(*info.Backup))
	}
	return console.Print(info, func() { console.Table(rows) })
}

func newKeystorePasswdCommand(env *environment) *cobra.Command {
	source := lockSource{variable: newPassphraseVariable}
	cmd := &cobra.Command{
		Use:   "passwd",
		Short: "Lock the key store with a new passphrase or identity",
		Long: `Lock the key store with a new passphrase or identity. The passphrase comes from
--new-passphrase-file, RFIDCTL_NEW_PASSPHRASE or the terminal. The keys inside and any
recovery keys stay the same, and backups keep their old lock.`,
		Example: `rfidctl keystore passwd
rfidctl keystore passwd --new-identity maker.key`,
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runKeystorePasswd(env.console, env.keys, d, source)
		}),
	}
	cmd.Flags().StringVar(&source.identity, "new-identity", "", "lock with the age identity in `FILE`, created if missing")
	cmd.Flags().StringVar(&source.passphraseFile, "new-passphrase-file", "", "lock with the passphrase in `FILE`")
	cmd.MarkFlagsMutuallyExclusive("new-identity", "new-passphrase-file")
	return cmd
}

func runKeystorePasswd(console *ui.Console, keys *keyStore, d *domain.Domain, source lockSource) error {
	lock, err := keys.newLock(source, "give the new lock with --new-identity FILE, --new-passphrase-file FILE or "+source.variable)
	if err != nil {
		return err
	}
	if err := d.ChangeLock(lock); err != nil {
		return err
	}
	info := describeStore(d)
	return console.Done(info, "%s is now locked with the new %s.", info.Path, info.Lock)
}

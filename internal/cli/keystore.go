package cli

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/keystore"
)

func (a *app) keystoreCommand() *cobra.Command {
	return group("keystore", "Make and manage the file that holds a domain's keys",
		`A key store is one file for one domain, encrypted with age under a passphrase or an
identity. Tags that a domain owns are lost with its key store, so keep a backup.`,
		a.keystoreInitCommand(), a.keystoreInfoCommand(), a.keystorePasswdCommand())
}

type initOptions struct {
	name    string
	station bool
}

func (a *app) keystoreInitCommand() *cobra.Command {
	var o initOptions
	cmd := &cobra.Command{
		Use:   "init --name NAME [--station]",
		Short: "Make the key store of a new domain or station",
		Long: `Make the key store of a new domain or station. It is locked with --identity, which is
created if missing, or else with a passphrase. An existing key store is never replaced.`,
		Example: `rfidctl keystore init --name maker
rfidctl keystore init --name north --station --keystore north.keystore --identity north.key`,
		RunE: runs(func([]string) error { return a.keystoreInit(o) }),
	}
	cmd.Flags().StringVar(&o.name, "name", "", "the `NAME` that others see on its card")
	cmd.Flags().BoolVar(&o.station, "station", false, "make a station: a reader host that acts for a domain")
	require(cmd, "name")
	return cmd
}

func (a *app) keystoreInit(o initOptions) error {
	if a.keystore == "" {
		return errNoPath
	}
	exists := fault.New(fault.Input, "%s exists, and a key store is never replaced", text.Escape(a.keystore)).
		Hint("name another file with --keystore")
	if _, err := os.Lstat(a.keystore); err == nil {
		return exists
	}
	create := keystore.NewDomain
	if o.station {
		create = keystore.NewStation
	}
	contents, err := create(text.Trim(o.name))
	if err != nil {
		return flagged("name", err)
	}
	source, err := a.initLock()
	if err != nil {
		return err
	}
	lock, err := a.newLock(source, "lock it with --identity FILE, --passphrase-file FILE or "+passphraseVariable)
	if err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(a.keystore), 0o700); err != nil {
		return err
	}
	store, err := keystore.Create(a.keystore, lock, contents)
	if errors.Is(err, fs.ErrExist) {
		return exists
	} else if err != nil {
		return err
	}
	d, err := domain.New(store)
	if err != nil {
		return err
	}
	info := describeStore(d)
	return a.done(info, "Created %s %s (%s) in %s.", choose(o.station, "station", "domain"), info.Name, info.ID, info.Path)
}

// initLock chooses between an identity and a passphrase as any setting is chosen: flag, environment,
// config file.
func (a *app) initLock() (lockSource, error) {
	source := lockSource{identity: a.identity, passphraseFile: a.passphraseFile, variable: passphraseVariable}
	rank := func(flag, variable string) int {
		if a.cmd.Flags().Changed(flag) {
			return 2
		} else if os.Getenv(variable) != "" {
			return 1
		}
		return 0
	}
	switch identity, passphrase := rank("identity", "RFIDCTL_IDENTITY"), rank("passphrase-file", passphraseVariable); {
	case identity == 2 && passphrase == 2:
		return lockSource{}, fault.New(fault.Input, "a key store has one lock").Hint("give --identity or --passphrase-file, not both")
	case passphrase > identity:
		source.identity = ""
	}
	return source, nil
}

// storeInfo describes a key store without its secrets.
type storeInfo struct {
	Name      string      `json:"name"`
	ID        keystore.ID `json:"id"`
	Path      string      `json:"path"`
	Version   int         `json:"version"`
	Lock      string      `json:"lock"`
	IsStation bool        `json:"is_station"`
	ActsFor   keystore.ID `json:"acts_for,omitzero"`
	Epoch     uint32      `json:"epoch"` // 0 for a station without keys
	Domains   int         `json:"domains"`
	Classes   int         `json:"classes"`
	Held      int         `json:"tokens_held"`
	Minted    int         `json:"tokens_minted"`
	Handovers int         `json:"handovers"`
	Stations  int         `json:"stations"`
}

func lockName(path string) (string, error) {
	byPassphrase, err := keystore.NeedsPassphrase(path)
	return choose(byPassphrase, "passphrase", "identity"), err
}

func describeStore(d *domain.Domain) storeInfo {
	c, path := d.Store().Contents(), d.Store().Path()
	lock, _ := lockName(path) // the store has just been opened
	info := storeInfo{
		Name: c.Name, ID: d.Peers()[0].ID, Path: path, Version: keystore.Version, Lock: lock,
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

func (a *app) keystoreInfoCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "info",
		Short:   "Show whose key store this is, and what it holds",
		Example: "rfidctl keystore info",
		RunE:    a.withDomain(a.keystoreInfo),
	}
}

func (a *app) keystoreInfo(d *domain.Domain, _ []string) error {
	info := describeStore(d)
	var rows table
	rows.add(choose(info.IsStation, "station", "domain"), info.Name)
	rows.add("id", info.ID)
	if info.IsStation {
		rows.add("acts for", choose(info.ActsFor.IsZero(), "nobody yet", info.ActsFor.String()))
	}
	rows.add("file", info.Path)
	rows.add("lock", info.Lock)
	rows.add("epoch", info.Epoch)
	rows.add("cards held", info.Domains)
	rows.add("classes", info.Classes)
	rows.add("tokens held", info.Held)
	if !info.IsStation {
		rows.add("tokens minted", info.Minted)
		rows.add("hand-overs", info.Handovers)
		rows.add("stations", info.Stations)
	}
	return a.print(info, func() { a.table(rows) })
}

func (a *app) keystorePasswdCommand() *cobra.Command {
	source := lockSource{variable: "RFIDCTL_NEW_PASSPHRASE"}
	cmd := &cobra.Command{
		Use:   "passwd",
		Short: "Lock the key store with a new passphrase or identity",
		Long: `Lock the key store with a new passphrase or identity. The passphrase comes from
--new-passphrase-file, RFIDCTL_NEW_PASSPHRASE or the terminal. The keys inside stay the
same, and backups keep their old lock.`,
		Example: `rfidctl keystore passwd
rfidctl keystore passwd --new-identity maker.key`,
		RunE: a.withDomain(func(d *domain.Domain, _ []string) error { return a.keystorePasswd(d, source) }),
	}
	cmd.Flags().StringVar(&source.identity, "new-identity", "", "lock with the age identity in `FILE`, created if missing")
	cmd.Flags().StringVar(&source.passphraseFile, "new-passphrase-file", "", "lock with the passphrase in `FILE`")
	cmd.MarkFlagsMutuallyExclusive("new-identity", "new-passphrase-file")
	return cmd
}

func (a *app) keystorePasswd(d *domain.Domain, source lockSource) error {
	lock, err := a.newLock(source, "give the new lock with --new-identity FILE, --new-passphrase-file FILE or "+source.variable)
	if err != nil {
		return err
	}
	if err := d.Store().ChangeLock(lock); err != nil {
		return err
	}
	info := describeStore(d)
	return a.done(info, "%s is now locked with the new %s.", info.Path, info.Lock)
}

package cli

import (
	"crypto/sha256"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/capfile"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/keyfile"
	"github.com/rfidctl/rfidctl/internal/card/loader"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/tagapplet"
)

func newAppletCommand(env *environment) *cobra.Command {
	return group("applet", "Turn a blank Java Card into a tag, and lock it",
		`Load the applet that is built into rfidctl onto a Java Card, change the keys of the card's
manager, or remove the applet.

The card manager is opened with this domain's own keys for the card, those of --key-file,
or the public test key. The card proves its keys first, so none that is wrong is ever sent
to it. Some cards count even an unanswered start: do not keep trying one that no key fits.`,
		newAppletLoadCommand(env),
		newAppletLockCommand(env),
		newAppletRemoveCommand(env),
		newAppletExportCommand(env),
	)
}

// An appletResult is what load, lock and remove print, in JSON.
type appletResult struct {
	Already    bool          `json:"already"`               // of the command's own step: the load, the lock or the removal
	Keys       string        `json:"keys,omitempty"`        // what the card manager has after a lock
	OpenedWith loader.Source `json:"opened_with,omitempty"` // what it had before
	Channel    string        `json:"channel,omitempty"`

	Capacity *protocol.Capacity `json:"capacity,omitempty"`       // of a tag that this run made
	Version  int                `json:"applet_version,omitempty"` // of an applet that a load found
}

func appletResultOf(out loader.Outcome, changed bool) appletResult {
	return appletResult{Already: !changed, OpenedWith: out.OpenedWith, Channel: out.Protocol}
}

func newAppletLoadCommand(env *environment) *cobra.Command {
	var o loadOptions
	cmd := &cobra.Command{
		Use:   "load [--domains N] [--objects N] [--object-size N] [--key-file FILE] [--lock]",
		Short: "Load and install the applet, which makes a card an unowned tag",
		Long: `Load the applet onto a Java Card and install it. The capacity is then fixed for the tag's
life. A card that has the applet keeps it, so this never erases a tag.

Keep the card on the reader until the command ends, on a contact reader if it has contacts.
Ctrl-C waits for the card. If the card leaves, the same command finishes the job.`,
		Example: `rfidctl applet load --lock
rfidctl applet load --key-file vendor.key --domains 4 --objects 2 --object-size 256`,
		RunE: runs(func([]string) error {
			return runAppletLoad(env.console, env.keys, env.tags, o, capacityGiven(env.settings))
		}),
	}
	o.addFlags(cmd)
	return cmd
}

func runAppletLoad(console *ui.Console, keys *keyStore, tags *tagSource, o loadOptions, capacityGiven bool) error {
	job, err := o.job(console, "the card")
	if err != nil {
		return err
	}
	l, err := newLoader(console, keys, o.keyFile, o.lock)
	if err != nil {
		return err
	}
	out, err := onCard(tags, func(card apdu.Transport) (loader.Outcome, error) {
		bar := loadBar{console: console}
		defer bar.close()
		job.Progress = bar.show
		return l.Run(card, job)
	})
	if err != nil {
		return err
	}

	result, line := appletResultOf(out, out.Loaded), "The card has the applet already, and its tag is left as it is."
	result.Version = out.Version
	if out.Version == 1 {
		line = "The card has version 1 of the applet, and its tag is left as it is."
		console.Note("Version 2 cannot be loaded over it: that takes `rfidctl applet remove`, which erases the tag.")
	}
	if out.Loaded {
		result.Capacity, line = job.Load, "Loaded the applet. The card is now an unowned tag."
	} else if capacityGiven {
		console.Warn("the tag keeps the capacity that it was loaded with")
	}
	if o.lock {
		result.Keys = lockedKeys(*job.Lock)
		line += " " + lockedLine(*job.Lock)
	}
	if err := console.Done(result, "%s", line); err != nil || !out.Loaded {
		return err
	}
	if !o.lock && out.OpenedWith == loader.FromTestKey {
		console.Note("Anyone can delete it with the public test key, until you run `rfidctl applet lock`.")
	}
	console.Note("It belongs to the first domain that runs `rfidctl tag take`.")
	return nil
}

type appletLockOptions struct {
	keyFile, newKeyFile string
	discard             bool
}

func newAppletLockCommand(env *environment) *cobra.Command {
	var o appletLockOptions
	cmd := &cobra.Command{
		Use:   "lock [--key-file FILE] [--discard | --new-key-file FILE]",
		Short: "Replace the card manager's keys, so that strangers cannot delete the applet",
		Long: `Replace the card manager's keys with ones that the key store derives for this card. The key
store, or any backup of it, then opens the card manager, and nobody else can delete the applet
or load another. The tag is not touched.

Those keys stay with this domain when the tag is transferred. With --discard the card gets keys
that nobody knows. With --new-key-file it gets that file's, for another domain or another tool.

Whoever knows the old keys and overhears this learns the new ones, so do it in private.`,
		Example: `rfidctl applet lock
rfidctl applet lock --discard`,
		RunE: runs(func([]string) error { return runAppletLock(env.console, env.keys, env.tags, o) }),
	}
	keyFileFlag(cmd, &o.keyFile)
	cmd.Flags().BoolVar(&o.discard, "discard", false, "use random keys and forget them, so that the card can never be changed")
	cmd.Flags().StringVar(&o.newKeyFile, "new-key-file", "", "give the card the keys in this `FILE` instead")
	return cmd
}

// lock checks the options, and asks whether to go on.
func (o appletLockOptions) lock(console *ui.Console) (loader.Lock, error) {
	switch {
	case o.discard && o.newKeyFile != "":
		return loader.Lock{}, fault.New(fault.Input, "--discard and --new-key-file exclude each other").Hint("give one of them")
	case o.discard:
		return loader.Lock{Discard: true},
			console.Confirm("discard the card manager's keys, so that nobody can ever remove or replace the applet, or load another")
	case o.newKeyFile == "":
		return loader.Lock{}, confirmLock(console, "the card")
	}
	file, err := keyfile.Read(o.newKeyFile)
	if err != nil {
		return loader.Lock{}, err
	}
	return loader.Lock{KeyFile: file}, console.Confirm("give the card manager the keys in %s, without which it cannot be opened again", o.newKeyFile)
}

func runAppletLock(console *ui.Console, keys *keyStore, tags *tagSource, o appletLockOptions) error {
	lock, err := o.lock(console)
	if err != nil {
		return err
	}
	l, err := newLoader(console, keys, o.keyFile, lock == loader.Lock{})
	if err != nil {
		return err
	}
	out, err := onCard(tags, func(card apdu.Transport) (loader.Outcome, error) { return l.Run(card, loader.Job{Lock: &lock}) })
	if err != nil {
		return err
	}
	result := appletResultOf(out, out.Locked)
	result.Keys = lockedKeys(lock)
	if lock.Discard && result.Already {
		return console.Done(result, "No key fits the card manager, and its key version says that an earlier run discarded its keys.")
	}
	return printChange(console, result, result.Already, "%s", lockedLine(lock))
}

func lockedKeys(lock loader.Lock) string {
	switch {
	case lock.Discard:
		return "discarded"
	case lock.KeyFile != nil:
		return string(loader.FromNewKeyFile)
	}
	return string(loader.FromKeyStore)
}

func lockedLine(lock loader.Lock) string {
	switch {
	case lock.Discard:
		return "The card manager's keys are discarded: nobody can open it again."
	case lock.KeyFile != nil:
		return "The card manager has the new key file's keys."
	}
	return "The card manager is locked: only this key store and its backups open it."
}

func newAppletRemoveCommand(env *environment) *cobra.Command {
	var keyFile string
	cmd := &cobra.Command{
		Use:   "remove [--key-file FILE]",
		Short: "Delete the applet, and with it the tag",
		Long: `Delete the applet, and with it the tag's id, keys and objects, whoever owns it. Nothing brings
them back, and the ledger is not told. The card manager keeps its keys.`,
		Example: "rfidctl applet remove",
		RunE:    runs(func([]string) error { return runAppletRemove(env.console, env.keys, env.tags, keyFile) }),
	}
	keyFileFlag(cmd, &keyFile)
	return cmd
}

func runAppletRemove(console *ui.Console, keys *keyStore, tags *tagSource, keyFile string) error {
	if err := console.Confirm("delete the applet, and with it the tag's id, keys and objects, whoever owns it"); err != nil {
		return err
	}
	l, err := newLoader(console, keys, keyFile, false)
	if err != nil {
		return err
	}
	out, err := onCard(tags, l.Remove)
	if err != nil {
		return err
	}
	return console.Done(appletResultOf(out, out.Removed), "%s", ui.Choose(out.Removed, "Removed the applet.", "The card has no applet to remove."))
}

func newAppletExportCommand(env *environment) *cobra.Command {
	var path string
	cmd := &cobra.Command{
		Use:   "export -o FILE",
		Short: "Write the applet's CAP file",
		Long: `Write the CAP file that "applet load" loads, for another tool or for a vendor who delivers
cards with the applet on them.`,
		Example: "rfidctl applet export -o rfidctl-tag.cap",
		RunE:    runs(func([]string) error { return runAppletExport(env.console, path) }),
	}
	outputFlag(cmd, &path, "the CAP `FILE`, or - for stdout")
	require(cmd, "output")
	return cmd
}

type appletExportResult struct {
	File    string `json:"file"`
	Package string `json:"package"`
	Applet  string `json:"applet"`
	Version string `json:"version"`
	SHA256  string `json:"sha256"`
}

func runAppletExport(console *ui.Console, path string) error {
	if path == stdio && ui.IsTerminal(console.Out) {
		return fault.New(fault.Input, "a CAP file is binary, and stdout is a terminal").Hint("name a file with -o")
	}
	out, err := newOutput(console, path, nil)
	if err != nil {
		return err
	}
	file := tagapplet.CAP()
	applet, err := capfile.Parse(file)
	if err != nil {
		return err
	}
	result := appletExportResult{
		File: path, Package: applet.Package.AID.String(), Applet: capfile.AID(protocol.AID).String(),
		Version: applet.Package.Version.String(), SHA256: fmt.Sprintf("%x", sha256.Sum256(file)),
	}
	return out.deliver(file, 0o644, result, "version "+result.Version+" of the applet")
}

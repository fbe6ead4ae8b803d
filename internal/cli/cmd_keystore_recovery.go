package cli

import (
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

func newKeystoreRecoveryCommand(env *environment) *cobra.Command {
	return group("recovery", "Let a second key open the key store, in case the first is lost",
		`A recovery key is an age key that you keep elsewhere, such as on paper or in a second
YubiKey. Every save locks the key store for it too, and needs only its public half.

If the store's own key is lost, name the recovery key with --identity and give the store a
new lock with "rfidctl keystore passwd --new-identity FILE".`,
		newRecoveryAddCommand(env),
		newRecoveryListCommand(env),
		newRecoveryRemoveCommand(env),
	)
}

func newRecoveryAddCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "add KEY",
		Short: "Add a recovery key",
		Long: `Add a recovery key. KEY is an age recipient, which starts with age1, a file that holds one,
or else an identity file, which is created if missing.
Backups that were made before do not open with it.`,
		Example: `rfidctl keystore recovery add /media/usb/recovery.key
rfidctl keystore recovery add age1yubikey1...`,
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runRecoveryAdd(env.console, env.keys, d, args[0])
		}),
	}
}

type recoveryKey struct {
	Recipient string `json:"recipient"`
}

func runRecoveryAdd(console *ui.Console, keys *keyStore, d *domain.Domain, key string) error {
	// Checked now so that no identity is made in vain.
	if err := d.Store().CheckRecovery(); err != nil {
		return err
	}
	if !looksLikeRecipient(key) {
		created, err := keys.createIdentityIfMissing(key)
		if err != nil {
			return err
		}
		if created {
			console.Note("Created the identity %s. Keep it away from this machine.", key)
		}
	}
	recipient, err := keys.recipientOf(key)
	if err != nil {
		return err
	}
	if err := d.Store().AddRecovery(recipient); err != nil {
		return err
	}
	return console.Done(recoveryKey{recipient}, "%s now also opens with the key of %s. Back it up again: older copies do not.",
		d.Store().Path(), recipient)
}

// looksLikeRecipient is generous, so that a mistyped public key is refused rather than made a file's name.
func looksLikeRecipient(key string) bool {
	typed := strings.ToLower(text.Trim(key))
	return (strings.HasPrefix(typed, "age1") || strings.HasPrefix(typed, "ssh-")) && !exists(key)
}

// recipientsIn returns the lines of a file that holds only recipients and comments, as `age -R` reads one.
// It returns none for any other file, and leaves a pipe unread for the identity that it may carry.
func recipientsIn(path string) (recipients []string) {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	source, err := text.ReadFile(path, maxSecretFile)
	if err != nil {
		return nil
	}
	for line := range strings.Lines(source) {
		line = strings.ToLower(text.Trim(line))
		if line == "" || strings.HasPrefix(line, "#") {
			continue
		}
		if !strings.HasPrefix(line, "age1") {
			return nil
		}
		if !slices.Contains(recipients, line) {
			recipients = append(recipients, line)
		}
	}
	return recipients
}

// recipientOf returns a recipient as it is or from its file, and for an identity file the recipient of its first key.
func (keys *keyStore) recipientOf(key string) (string, error) {
	if looksLikeRecipient(key) {
		return strings.ToLower(text.Trim(key)), nil
	}
	listed := recipientsIn(key)
	if len(listed) > 1 {
		return "", fault.New(fault.Input, "%s holds %d recipients", text.Escape(key), len(listed)).Hint("give them one at a time")
	}
	if len(listed) == 1 {
		return listed[0], nil
	}
	lock, err := keys.readIdentity(lockSource{identity: key, variable: newPassphraseVariable})
	if err != nil {
		return "", err
	}
	recipient, known := lock.Recipient()
	if !known {
		return "", fault.New(fault.Input, "%s is a plugin's identity, whose public key only the plugin knows", text.Escape(key)).
			Hint("give its recipient instead, which starts with age1; most plugins write it into the file as a comment")
	}
	return recipient, nil
}

func newRecoveryListCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:     "list",
		Short:   "List the recovery keys",
		Example: "rfidctl keystore recovery list",
		RunE: env.withDomain(func(d *domain.Domain, _ []string) error {
			return runRecoveryList(env.console, d)
		}),
	}
}

func runRecoveryList(console *ui.Console, d *domain.Domain) error {
	list := []recoveryKey{}
	var rows ui.Table
	for _, recipient := range d.Store().Contents().Recovery {
		list = append(list, recoveryKey{recipient})
		rows.Add(recipient)
	}
	return console.List(list, rows, "This key store has no recovery key.", "RECIPIENT")
}

func newRecoveryRemoveCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "remove KEY",
		Short: "Remove a recovery key",
		Long: `Remove a recovery key. KEY is its recipient, as listed, or its identity file. Backups that
were made before still open with it.`,
		Example: "rfidctl keystore recovery remove recovery.key",
		RunE: env.withDomain(func(d *domain.Domain, args []string) error {
			return runRecoveryRemove(env.console, env.keys, d, args[0])
		}),
	}
}

func runRecoveryRemove(console *ui.Console, keys *keyStore, d *domain.Domain, key string) error {
	recipient, err := keys.recipientOf(key)
	if err != nil {
		return err
	}
	if err := d.Store().RemoveRecovery(recipient); err != nil {
		return err
	}
	return console.Done(recoveryKey{recipient}, "%s no longer opens with the key of %s. Older copies still do.", d.Store().Path(), recipient)
}

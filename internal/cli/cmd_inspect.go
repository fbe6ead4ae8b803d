package cli

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"io"
	"os"
	"strings"

	"filippo.io/age/armor"
	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/card/mockcard"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/store/journal"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

func newInspectCommand(env *environment) *cobra.Command {
	return &cobra.Command{
		Use:   "inspect FILE",
		Short: "Describe any rfidctl file, without its secrets",
		Long: `Describe a domain card, token, hand-over, station keys, class file, mock tag, key store,
identity or ledger, without its secrets; - is stdin. It never prompts. If the key store opens
without a prompt, domains appear under their local names.`,
		Example: "rfidctl inspect repairer.token",
		RunE: runs(func(args []string) error {
			return runInspect(env.console, env.settings, env.keys, args)
		}),
	}
}

// fileInfo describes a file that is not an envelope.
type fileInfo struct {
	Kind    string `json:"kind"`
	Version int    `json:"version,omitempty"`
	Lock    string `json:"lock,omitempty"`  // of a key store
	State   string `json:"state,omitempty"` // of a mock tag
}

func runInspect(console *ui.Console, settings *settings, keys *keyStore, args []string) error {
	path := args[0]
	start := firstBytes(path)
	switch {
	case bytes.HasPrefix(start, []byte("age-encryption.org/")), bytes.HasPrefix(start, []byte(armor.Header)):
		lock, err := lockName(path)
		if err != nil {
			return fault.New(fault.Input, "%s: %w", text.Escape(path), err)
		}
		return console.Done(fileInfo{Kind: "keystore", Lock: lock},
			"An age file, as a key store is, locked with its %s. `rfidctl keystore info` opens it.", lock)
	case journal.IsJournal(start):
		return console.Done(fileInfo{Kind: "journal"}, "A journal of calls. `rfidctl journal list` reads it.")
	case bytes.HasPrefix(start, []byte("SQLite format 3")):
		return console.Done(fileInfo{Kind: "ledger"}, "A SQLite database, as a ledger is. `rfidctl ledger list` reads it.")
	}
	source, err := readText(console, path, sizeLimitOf(path))
	switch {
	case err != nil:
		return err
	case looksSecret(source):
		return console.Done(fileInfo{Kind: "identity"}, "An age identity. It unlocks a key store, so keep it secret.")
	case strings.Contains(source, `"`+mocktag.Format+`"`), strings.Contains(source, `"`+mockcard.Format+`"`):
		err = inspectMock(console, source)
	case strings.Contains(source, "methods:") && !strings.Contains(source, "BEGIN RFIDCTL"):
		return inspectClass(console, path, source)
	default:
		err = inspectEnvelopes(console, settings, keys, source)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", text.Escape(path), err)
	}
	return nil
}

// firstBytes returns the start of a regular file. A pipe is left for its one reader.
func firstBytes(path string) []byte {
	info, err := os.Stat(path)
	if err != nil || !info.Mode().IsRegular() || path == stdio {
		return nil
	}
	f, err := os.Open(path)
	if err != nil {
		return nil
	}
	defer f.Close()
	const pastMailHeaders = 64 << 10
	start, _ := io.ReadAll(io.LimitReader(f, pastMailHeaders)) // reading it as text reports any error
	return start
}

func inspectMock(console *ui.Console, source string) error {
	tag, err := mockcard.Decode([]byte(source), rand.Reader)
	if err != nil {
		return err
	}
	info, what := fileInfo{Kind: "mock-tag"}, "A mock tag"
	if _, isCard := tag.(*mockcard.Card); isCard {
		info.Kind, what = "mock-card", "A mock card with a card manager"
	}
	info.Version = mockcard.VersionOf([]byte(source))
	if session.Select(tag) != nil {
		info.State = "no-applet"
		return console.Done(info, "%s, and without the applet.", what)
	}
	// Only an unowned tag opens under the public keys.
	_, err = (&session.Link{Transport: tag, Random: rand.Reader}).OpenDefault()
	info.State = ui.Choose(err == nil, "unowned", "owned or in-transit")
	return console.Done(info, "%s, %s.", what, info.State)
}

func inspectClass(console *ui.Console, path, source string) error {
	c, err := class.Parse(path, source)
	if err != nil {
		return err
	}
	return console.Print(struct {
		fileInfo
		*class.Class
		Size int `json:"size"`
	}{fileInfo{Kind: "class", Version: c.FormatVersion()}, c, c.Size()}, func() {
		console.Say("A class file for %s, whose objects take %d bytes.", c.Name, c.Size())
		showMembers(console, c)
	})
}

func inspectEnvelopes(console *ui.Console, settings *settings, keys *keyStore, source string) error {
	files, err := envelope.Parse(source)
	if err != nil {
		return err
	}
	d, _ := keys.openQuietly() // without it, domains appear as ids
	infos := make([]domain.FileInfo, len(files))
	for i, f := range files {
		infos[i], err = domain.Inspect(f, d, settings.now())
		if err != nil {
			return err
		}
	}
	var value any = infos
	if len(infos) == 1 {
		value = infos[0]
	}
	return console.Print(value, func() {
		for i, info := range infos {
			if i > 0 {
				console.Say("")
			}
			console.Table(envelopeRows(info))
		}
	})
}

func envelopeRows(f domain.FileInfo) (rows ui.Table) {
	rows.Add("kind", fmt.Sprintf("%s%s, version %d", ui.Choose(f.IsStation, "station's ", ""), f.Kind.Noun(), f.Version))
	rows.Add("signed by", fmt.Sprintf("%s (%s)%s", ui.Choose(f.Known, f.From, f.Name), f.FromID, ui.Choose(f.Known, "", ", whose domain card this key store lacks")))
	if f.To != "" {
		rows.Add("sealed to", f.To)
	}
	switch f.Kind {
	case envelope.Token:
		t := *f.TokenInfo
		for i, cell := range tokenCells(t) {
			rows.Add(strings.ToLower(tokenHeader[i]), cell)
		}
	case envelope.Transfer, envelope.Grant:
		rows.Add("hand-over", f.Handover)
		if f.Kind == envelope.Grant {
			rows.Add("tag id", ui.Choose(f.ShareID, "shared with the owner", "the member's own"))
		}
	case envelope.Description:
		rows.Add("class", fmt.Sprintf("%s, revision %d", f.Described.Name, f.Described.Revision))
		rows.Add("unowned", ui.Joined(f.Described.Unowned))
	case envelope.StationKeys:
		rows.Add("export", f.Sequence)
		rows.Add("epochs", strings.Trim(fmt.Sprint(f.Epochs), "[]"))
		for _, t := range f.Tokens {
			rows.Add("permit", describeToken(t))
		}
		if f.Blocked > 0 {
			rows.Add("blocked", ui.Counted(f.Blocked, "tag"))
		}
	}
	return rows
}

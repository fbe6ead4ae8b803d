package cli

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/card/mockcard"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/card/vpcd"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

func newMockCommand(env *environment) *cobra.Command {
	return group("mock", "Make tags that live in files",
		`A mock tag answers the same APDUs as the applet, and needs no reader, Java or C library. Use
one with --reader mock:PATH. Its file holds its keys in the clear, so it is for tests only.`,
		newMockNewCommand(env),
		newMockServeCommand(env),
	)
}

type mockNewOptions struct {
	count    int
	capacity protocol.Capacity

	noApplet bool
	scp      int
	keyFile  string
}

func newMockNewCommand(env *environment) *cobra.Command {
	var o mockNewOptions
	cmd := &cobra.Command{
		Use:   "new PATH [--count N] [--no-applet [--scp 2|3] [--key-file FILE]]",
		Short: "Make a blank mock tag, or a folder of them",
		Long: `Make a blank mock tag. With --count, PATH is a folder that gets that many more, and
--reader mock:PATH presents them in turn to "batch" and "tag watch".

With --no-applet it is a Java Card as it is sold, for "applet load". It has only its card
manager, under the public test key or the keys of --key-file.`,
		Example: "rfidctl mock new tv.tag\nrfidctl mock new reel --count 100\nrfidctl mock new card.tag --no-applet --scp 2",
		RunE: runs(func(args []string) error {
			return runMockNew(env.ctx, env.console, env.settings, args[0], o)
		}),
	}
	cmd.Flags().IntVar(&o.count, "count", 0, "make `N` tags in the folder PATH")
	capacityFlags(cmd, &o.capacity)
	cmd.Flags().BoolVar(&o.noApplet, "no-applet", false, "make a card that has only its card manager")
	cmd.Flags().IntVar(&o.scp, "scp", int(scp.SCP03), "the card manager's secure channel protocol `N`: 2 or 3")
	keyFileFlag(cmd, &o.keyFile)
	return cmd
}

// maker checks the options, and returns what makes one file and what to call that.
func (o mockNewOptions) maker(s *settings) (create func(path string) error, noun string, err error) {
	switch {
	case !o.noApplet && (s.given("scp") || s.given("key-file")):
		return nil, "", fault.New(fault.Input, "--scp and --key-file are for a card manager, which a plain mock tag lacks").Hint("add --no-applet")
	case !o.noApplet:
		return func(path string) error { return mockcard.Create(path, o.capacity) }, "blank mock tag", nil
	case capacityGiven(s):
		return nil, "", fault.New(fault.Input, "a card without the applet has no capacity yet").
			Hint("give --domains, --objects and --object-size to `rfidctl applet load`")
	case o.scp != int(scp.SCP02) && o.scp != int(scp.SCP03):
		return nil, "", fault.New(fault.Input, "--scp must be 2 or 3")
	}
	keys, err := readKeyFile(o.keyFile)
	if err != nil {
		return nil, "", err
	}
	model := mockcard.Model{Protocol: scp.Protocol(o.scp), Keys: keys}
	return func(path string) error { return mockcard.CreateCard(path, model) }, "blank mock card", nil
}

func runMockNew(ctx context.Context, console *ui.Console, settings *settings, path string, o mockNewOptions) error {
	create, noun, err := o.maker(settings)
	if err != nil {
		return err
	}
	what := "a " + noun
	if o.count > 0 {
		what = ui.Counted(o.count, noun)
		err = fillFolder(ctx, path, o.count, create)
	} else {
		err = create(path)
	}
	if errors.Is(err, fs.ErrExist) {
		return errExists(path)
	}
	if err != nil {
		return err
	}
	name := reader.MockPrefix + path
	return console.Done(map[string]any{"path": path, "count": max(o.count, 1), "reader": name}, "Made %s, for --reader %s.", what, ui.ShellWord(name))
}

// fillFolder adds tags under numbers that the folder does not use yet, padded so that they sort.
func fillFolder(ctx context.Context, folder string, count int, create func(path string) error) error {
	info, err := os.Stat(folder)
	if err == nil && !info.IsDir() {
		return fs.ErrExist
	}
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return err
	}
	width := max(6, len(strconv.Itoa(count)))
	for number, made := 1, 0; made < count; number++ {
		path := filepath.Join(folder, fmt.Sprintf("%0*d%s", width, number, reader.MockExtension))
		if nameTaken(path) {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := create(path); err != nil {
			return err
		}
		made++
	}
	return nil
}

type mockServeOptions struct {
	address string
}

func newMockServeCommand(env *environment) *cobra.Command {
	var o mockServeOptions
	cmd := &cobra.Command{
		Use:   "serve PATH [--vpcd HOST:PORT]",
		Short: "Put a mock tag in pcscd's virtual reader",
		Long: `Put a mock tag in vpcd, pcscd's virtual reader (Debian's vsmartcard-vpcd), where every PC/SC
program sees it as a card. It stays there until Ctrl-C.`,
		Example: "rfidctl mock serve tv.tag",
		RunE: runs(func(args []string) error {
			return runMockServe(env.ctx, env.console, o, args[0])
		}),
	}
	cmd.Flags().StringVar(&o.address, "vpcd", vpcd.DefaultAddress, "where vpcd listens, as `HOST:PORT`")
	return cmd
}

func runMockServe(ctx context.Context, console *ui.Console, o mockServeOptions, path string) error {
	tag, err := mockcard.Open(path)
	if err != nil {
		return err
	}
	err = vpcd.Serve(ctx, o.address, tag, func() {
		console.Note("%s is in the virtual reader at %s. Ctrl-C takes it out.", text.Escape(path), o.address)
	})
	err = errors.Join(err, tag.Close())
	if err != nil {
		return err
	}
	return console.Print(map[string]string{"path": path, "vpcd": o.address}, func() {})
}

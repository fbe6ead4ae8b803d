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

	"github.com/rfidctl/rfidctl/internal/card/mockcard"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/card/vpcd"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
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
}

func newMockNewCommand(env *environment) *cobra.Command {
	o := mockNewOptions{capacity: protocol.DefaultCapacity()}
	cmd := &cobra.Command{
		Use:   "new PATH [--count N]",
		Short: "Make a blank mock tag, or a folder of them",
		Long: `Make a blank mock tag. With --count, PATH is a folder that gets that many more, and
--reader mock:PATH presents them in turn to "batch" and "tag watch".`,
		Example: "rfidctl mock new tv.tag\nrfidctl mock new reel --count 100",
		RunE: runs(func(args []string) error {
			return runMockNew(env.ctx, env.console, args[0], o)
		}),
	}
	cmd.Flags().IntVar(&o.count, "count", 0, "make `N` tags in the folder PATH")
	cmd.Flags().IntVar(&o.capacity.Domains, "domains", o.capacity.Domains, "room for `N` domains, the owner included")
	cmd.Flags().IntVar(&o.capacity.Objects, "objects", o.capacity.Objects, "room for `N` objects")
	cmd.Flags().IntVar(&o.capacity.ObjectSize, "object-size", o.capacity.ObjectSize, "room for `N` bytes in each object")
	return cmd
}

func runMockNew(ctx context.Context, console *ui.Console, path string, o mockNewOptions) error {
	var err error
	what := "a blank mock tag"
	if o.count > 0 {
		what = ui.Counted(o.count, "blank mock tag")
		err = fillFolder(ctx, path, o)
	} else {
		err = mockcard.Create(path, o.capacity)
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
func fillFolder(ctx context.Context, folder string, o mockNewOptions) error {
	info, err := os.Stat(folder)
	if err == nil && !info.IsDir() {
		return fs.ErrExist
	}
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return err
	}
	width := max(6, len(strconv.Itoa(o.count)))
	for number, made := 1, 0; made < o.count; number++ {
		path := filepath.Join(folder, fmt.Sprintf("%0*d%s", width, number, reader.MockExtension))
		if nameTaken(path) {
			continue
		}
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := mockcard.Create(path, o.capacity); err != nil {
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

package cli

import (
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
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

func (a *app) mockCommand() *cobra.Command {
	return group("mock", "Make tags that live in files",
		`A mock tag answers the same APDUs as the applet, and needs no reader, Java or C library. Use
one with --reader mock:PATH. Its file holds its keys in the clear, so it is for tests only.`,
		a.mockNewCommand(), a.mockServeCommand())
}

type mockOptions struct {
	count    int
	capacity protocol.Capacity
}

func (a *app) mockNewCommand() *cobra.Command {
	o := mockOptions{capacity: protocol.DefaultCapacity()}
	cmd := &cobra.Command{
		Use:   "new PATH [--count N]",
		Short: "Make a blank mock tag, or a folder of them",
		Long: `Make a blank mock tag. With --count, PATH is a folder that gets that many more, and
--reader mock:PATH presents them in turn to "batch" and "tag watch".`,
		Example: "rfidctl mock new tv.tag\nrfidctl mock new reel --count 100",
		RunE:    runs(func(args []string) error { return a.mockNew(args[0], o) }),
	}
	cmd.Flags().IntVar(&o.count, "count", 0, "make `N` tags in the folder PATH")
	cmd.Flags().IntVar(&o.capacity.Domains, "domains", o.capacity.Domains, "room for `N` domains, the owner included")
	cmd.Flags().IntVar(&o.capacity.Objects, "objects", o.capacity.Objects, "room for `N` objects")
	cmd.Flags().IntVar(&o.capacity.ObjectSize, "object-size", o.capacity.ObjectSize, "room for `N` bytes in each object")
	return cmd
}

func (a *app) mockNew(path string, o mockOptions) error {
	create := func() error { return mockcard.Create(path, o.capacity) }
	what := "a blank mock tag"
	if err := a.checkCount(o.count); err != nil {
		return err
	} else if o.count > 0 {
		create = func() error { return a.fillFolder(path, o) }
		what = counted(o.count, "blank mock tag")
	}
	if err := create(); errors.Is(err, fs.ErrExist) {
		return errExists(path)
	} else if err != nil {
		return err
	}
	name := reader.MockPrefix + path
	return a.done(map[string]any{"path": path, "count": max(o.count, 1), "reader": name}, "Made %s, for --reader %s.", what, shellWord(name))
}

// checkCount refuses a --count that was given and is not positive.
func (a *app) checkCount(count int) error {
	if a.cmd.Flags().Changed("count") && count < 1 {
		return fault.New(fault.Input, "--count must be at least 1")
	}
	return nil
}

// fillFolder adds tags under numbers that the folder does not use yet, padded so that they sort.
func (a *app) fillFolder(folder string, o mockOptions) error {
	if info, err := os.Stat(folder); err == nil && !info.IsDir() {
		return fs.ErrExist
	}
	if err := os.MkdirAll(folder, 0o700); err != nil {
		return err
	}
	width := max(6, len(strconv.Itoa(o.count)))
	for number, made := 1, 0; made < o.count; number++ {
		path := filepath.Join(folder, fmt.Sprintf("%0*d%s", width, number, reader.MockExtension))
		if _, err := os.Lstat(path); err == nil {
			continue
		}
		if err := errors.Join(a.ctx.Err(), mockcard.Create(path, o.capacity)); err != nil {
			return err
		}
		made++
	}
	return nil
}

func (a *app) mockServeCommand() *cobra.Command {
	var address string
	cmd := &cobra.Command{
		Use:   "serve PATH [--vpcd HOST:PORT]",
		Short: "Put a mock tag in pcscd's virtual reader",
		Long: `Put a mock tag in vpcd, pcscd's virtual reader (Debian's vsmartcard-vpcd), where every PC/SC
program sees it as a card. It stays there until Ctrl-C.`,
		Example: "rfidctl mock serve tv.tag",
		RunE:    runs(func(args []string) error { return a.mockServe(args[0], address) }),
	}
	cmd.Flags().StringVar(&address, "vpcd", vpcd.DefaultAddress, "where vpcd listens, as `HOST:PORT`")
	return cmd
}

func (a *app) mockServe(path, address string) error {
	tag, err := mockcard.Open(path)
	if err != nil {
		return err
	}
	err = vpcd.Serve(a.ctx, address, tag, func() {
		a.note("%s is in the virtual reader at %s. Ctrl-C takes it out.", text.Escape(path), address)
	})
	if err = errors.Join(err, tag.Close()); err != nil {
		return err
	}
	return a.print(map[string]string{"path": path, "vpcd": address}, func() {})
}

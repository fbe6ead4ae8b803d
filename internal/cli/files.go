package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
)

// stdio is the file name that stands for stdin or stdout.
const stdio = "-"

func outputFlag(cmd *cobra.Command, path *string, usage string) {
	cmd.Flags().StringVarP(path, "output", "o", *path, usage)
}

// An output is a checked -o FILE. It never replaces a file that something may depend on.
type output struct {
	app     *app
	path    string
	replace bool
}

// output checks path before the command changes anything. An existing file is refused, unless it is
// empty or is an envelope that outdated, which may be nil, says the new file supersedes.
func (a *app) output(path string, outdated func(*envelope.File) bool) (output, error) {
	o := output{app: a, path: path}
	if path == stdio {
		if a.json {
			return o, fault.New(fault.Input, "the file and the JSON cannot both go to stdout").Hint("name a file with -o")
		}
		return o, nil
	}
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return o, durable.CheckFolder(path)
	} else if err != nil {
		return o, fault.New(fault.Input, "%w", err)
	}
	if o.replace = info.Mode().IsRegular() && info.Size() == 0; !o.replace && outdated != nil && info.Mode().IsRegular() {
		files, err := domain.Read(path)
		o.replace = err == nil && len(files) == 1 && outdated(files[0])
	}
	if !o.replace {
		return o, errExists(path)
	}
	return o, nil
}

func errExists(path string) error {
	return fault.New(fault.Input, "%s exists, and is left as it is", text.Escape(path)).Hint("choose another name, or remove it first")
}

func (o output) write(file []byte, perm fs.FileMode) error {
	switch {
	case o.path == stdio:
		o.app.write(file)
		return nil
	case o.replace:
		return durable.Replace(o.path, file, perm)
	}
	err := durable.Create(o.path, file, perm)
	if errors.Is(err, fs.ErrExist) {
		return errExists(o.path)
	}
	return err
}

// deliver writes the file and reports it. The report goes to stderr if the file took stdout.
func (o output) deliver(file []byte, perm fs.FileMode, value any, what string) error {
	if err := o.write(file, perm); err != nil {
		return err
	}
	if o.path == stdio {
		o.app.note("Wrote %s.", what)
		return nil
	}
	return o.app.done(value, "Wrote %s to %s.", what, o.path)
}

// checkHandoverPath refuses stdout for a file that must be on disk before a tag depends on it.
func checkHandoverPath(path string) error {
	if path == stdio {
		return fault.New(fault.Input, "a hand-over must be saved before the tag changes, so it cannot go to stdout").Hint("name a file with -o")
	}
	return nil
}

// readText reads a file, or stdin for "-".
func (a *app) readText(path string, limit int64) (string, error) {
	if path != stdio {
		return text.ReadFile(path, limit)
	}
	return a.await(func() (string, error) { return text.Read(a.In, "stdin", limit) })
}

// readEnvelopes reads a file, or stdin for "-", of one or more envelopes.
func (a *app) readEnvelopes(path string) ([]domain.Input, error) {
	source, err := a.readText(path, envelope.MaxSize)
	if err != nil {
		return nil, err
	}
	name := choose(path == stdio, "stdin", path)
	files, err := envelope.Parse(source)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", text.Escape(name), err)
	}
	inputs := make([]domain.Input, len(files))
	for i, f := range files {
		inputs[i] = domain.Input{Name: name, File: f}
	}
	return inputs, nil
}

func sameName(a, b string) bool {
	absA, errA := filepath.Abs(a)
	absB, errB := filepath.Abs(b)
	return errA == nil && errB == nil && absA == absB
}

// looksSecret reports whether s holds an age identity, and so must not be echoed as a file's name.
func looksSecret(s string) bool { return strings.Contains(strings.ToUpper(s), "AGE-SECRET-KEY-") }

package cli

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/store/journal"
)

// stdio is the file name that stands for stdin or stdout.
const stdio = "-"

func outputFlag(cmd *cobra.Command, path *string, usage string) {
	cmd.Flags().StringVarP(path, "output", "o", *path, usage)
}

// An output is a checked -o FILE. It never replaces a file that something may depend on.
type output struct {
	console *ui.Console
	path    string
	replace bool
	stream  bool
}

// newOutput checks path before the command changes anything. An existing file is refused, unless it is
// empty or is an envelope that outdated, which may be nil, says the new file supersedes.
func newOutput(console *ui.Console, path string, outdated func(*envelope.File) bool) (output, error) {
	if isStdout(path) {
		path = stdio
	}
	out := output{console: console, path: path, stream: isStream(path)}
	if path == stdio && console.JSON {
		return out, fault.New(fault.Input, "the file and the JSON cannot both go to stdout").Hint("name a file with -o")
	}
	if out.stream {
		return out, nil
	}
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return out, durable.CheckFolder(path)
	}
	if err != nil {
		return out, fault.New(fault.Input, "%w", err)
	}
	if target, err := os.Stat(path); err == nil && !target.Mode().IsRegular() {
		return out, errNotAFile(path)
	}
	out.replace = info.Mode().IsRegular() && (info.Size() == 0 || isOutdated(path, outdated))
	if !out.replace {
		return out, errExists(path)
	}
	return out, nil
}

func isOutdated(path string, outdated func(*envelope.File) bool) bool {
	if outdated == nil {
		return false
	}
	files, err := domain.ReadUpTo(path, sizeLimitOf(path))
	return err == nil && !slices.ContainsFunc(files, func(f *envelope.File) bool { return !outdated(f) })
}

// exists reports whether path leads to a file or a folder.
func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// nameTaken reports whether anything has the name path, even a broken link.
func nameTaken(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

func errExists(path string) error {
	err := fault.New(fault.Input, "%s exists, and is left as it is", text.Escape(path))
	if isStream(path) {
		return err.Hint("name a file, not a pipe or a device")
	}
	return err.Hint("choose another name, or remove it first")
}

func (o output) write(file []byte, perm fs.FileMode) error {
	switch {
	case o.path == stdio:
		o.console.Write(file)
		return nil
	case o.stream:
		return writeStream(o.console, o.path, file)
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
		o.console.Note("Wrote %s.", what)
		return nil
	}
	return o.console.Done(value, "Wrote %s to %s.", what, o.path)
}

// checkHandoverPath refuses a stream for a file that must be on disk before a tag depends on it.
func checkHandoverPath(path string) error {
	if isStream(path) {
		return fault.New(fault.Input, "a hand-over must be saved before the tag changes, so it cannot go to stdout, a pipe or a device").
			Hint("name a file with -o")
	}
	return nil
}

// readText reads a file, or stdin for "-".
func readText(console *ui.Console, path string, limit int64) (string, error) {
	if path != stdio {
		return text.ReadFile(path, limit)
	}
	return console.Await(func() (string, error) { return text.Read(console.In, "stdin", limit) })
}

// sizeLimitOf returns how much to read of a file of envelopes. Only an exported journal and station keys
// may be long. What comes through a pipe cannot be looked at first, so it may be station keys.
func sizeLimitOf(path string) int64 {
	start := bytes.ReplaceAll(firstBytes(path), []byte{0}, nil) // it may be in UTF-16
	switch {
	case bytes.Contains(start, []byte("BEGIN RFIDCTL JOURNAL")):
		return maxJournalFile
	case path == stdio, bytes.Contains(start, []byte("BEGIN RFIDCTL STATION-KEYS")):
		return envelope.MaxStationKeys
	}
	return envelope.MaxSize
}

// readEnvelopes reads a file, or stdin for "-", of one or more envelopes.
func readEnvelopes(console *ui.Console, path string) ([]domain.Input, error) {
	if journal.IsJournal(firstBytes(path)) {
		return nil, fault.New(fault.Input, "%s is a station's own journal, which is neither signed nor sealed", text.Escape(path)).
			Hint("run `rfidctl journal export -o FILE` on that station, and import that file")
	}
	source, err := readText(console, path, sizeLimitOf(path))
	if err != nil {
		return nil, err
	}
	name := ui.Choose(path == stdio, "stdin", path)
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
func looksSecret(s string) bool {
	return strings.Contains(strings.ToUpper(s), "AGE-SECRET-KEY-") || pluginIdentity.MatchString(s)
}

// pluginIdentity minds the letter case, since a file may well be named age-plugin-something.
var pluginIdentity = regexp.MustCompile(`AGE-PLUGIN-\S+-1[0-9A-Z]{6}`)

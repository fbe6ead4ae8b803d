package cli

import (
	"fmt"
	"os"
	"os/user"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// A shell leaves ~/ as it is after --flag= and inside quotes, and a unit file or cmd.exe always does.
// Taken literally, it would put keys into a folder named ~, which invites `rm -r ~`.

// pathPlaceholders are those of the flags whose value may be a path.
var pathPlaceholders = []string{"FILE", "PATH", "FOLDER", "CARD", "DOMAIN", "READER"}

// homeVariables stand for the home folder as ~ does.
var homeVariables = []string{"$HOME", "${HOME}", "%USERPROFILE%"}

// A homeExpander expands the paths of one command, and keeps the first failure.
type homeExpander struct {
	warn func(string)
	err  error
}

// flags expands the flags that were given and that name a path.
func (h *homeExpander) flags(flags *pflag.FlagSet) {
	flags.Visit(func(f *pflag.Flag) {
		placeholder, _ := pflag.UnquoteUsage(f)
		if !slices.Contains(pathPlaceholders, placeholder) {
			return
		}
		// Neither call can fail for a flag that holds strings.
		if list, ok := f.Value.(pflag.SliceValue); ok {
			_ = list.Replace(h.all(list.GetSlice()))
			return
		}
		_ = f.Value.Set(h.one(f.Value.String()))
	})
}

// all expands the values in place, and returns them.
func (h *homeExpander) all(values []string) []string {
	for i, value := range values {
		values[i] = h.one(value)
	}
	return values
}

// one expands a path, or the path in mock:PATH.
func (h *homeExpander) one(value string) string {
	if path, mock := strings.CutPrefix(value, reader.MockPrefix); mock {
		return reader.MockPrefix + h.one(path)
	}
	first, rest, isPath := strings.Cut(filepath.ToSlash(value), "/")
	namesHome := strings.HasPrefix(first, "~") || slices.Contains(homeVariables, first)
	if !namesHome || (!isPath && first != "~") {
		return value
	}
	// Keys that an earlier release put there must go on opening.
	if nameTaken(value) {
		h.warn(fmt.Sprintf("using the folder named %s here, not the home folder, since it has %s; move that to where it belongs", first, value))
		return "./" + value
	}
	home, err := homeFolder(first)
	if err != nil && h.err == nil {
		h.err = fault.New(fault.Input, "cannot expand %s to a home folder: %w", text.Escape(first), err).
			Hint("give the whole path; for a folder of that very name, start with ./")
	}
	return filepath.Join(home, rest)
}

// homeFolder returns the folder that ~, ~USER or a variable stands for.
func homeFolder(word string) (string, error) {
	name, ofUser := strings.CutPrefix(word, "~")
	if !ofUser || name == "" {
		return os.UserHomeDir()
	}
	account, err := user.Lookup(name)
	if err != nil {
		return "", err
	}
	return account.HomeDir, nil
}

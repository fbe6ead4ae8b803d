package cli

import (
	"errors"
	"io/fs"
	"os"
	"regexp"
	"slices"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// An output may be a stream: a pipe, a terminal, /dev/null or an open descriptor. That is written to,
// where a file would be replaced.

var (
	stdoutNames    = []string{stdio, "/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"}
	descriptorName = regexp.MustCompile(`^/dev/std(out|err)$|^/(dev|proc/self)/fd/\d+$`)
)

func isStdout(path string) bool { return slices.Contains(stdoutNames, path) }

func isStream(path string) bool {
	if isStdout(path) || descriptorName.MatchString(path) {
		return true
	}
	info, err := os.Stat(path)
	return err == nil && info.Mode()&(fs.ModeNamedPipe|fs.ModeCharDevice) != 0
}

// writeStream gives up at Ctrl-C, since a pipe that nobody reads blocks for ever.
func writeStream(console *ui.Console, path string, file []byte) error {
	_, err := console.Await(func() (string, error) {
		// A descriptor may lead to a file, such as a log, whose contents must stay.
		stream, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
		if err != nil {
			return "", fault.New(fault.Input, "%w", err).Hint("name a file with -o, or - for stdout")
		}
		_, err = stream.Write(file)
		return "", errors.Join(err, stream.Close())
	})
	return err
}

// errNotAFile is for an output that is neither a file nor a stream, such as a folder or a disk.
func errNotAFile(path string) error {
	return fault.New(fault.Input, "%s is not a file, and is left as it is", text.Escape(path)).
		Hint("name a file with -o, or - for stdout")
}

package ui

import (
	"io"
	"os"
	"runtime"

	"golang.org/x/term"

	"github.com/rfidctl/rfidctl/internal/input/text"
)

// A Style is the parameter of an SGR escape sequence.
type Style string

// The styles of text.
const (
	Plain  Style = ""
	Bold   Style = "1"
	Red    Style = "1;31"
	Green  Style = "32"
	Yellow Style = "33"
)

// IsTerminal reports whether a reader or a writer is a terminal.
func IsTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// Paint escapes s, and styles it if w is a terminal that wants colour.
func Paint(w io.Writer, style Style, s string) string {
	s = text.Escape(s)
	if style == Plain || s == "" || !wantsColour(w) {
		return s
	}
	return "\x1b[" + string(style) + "m" + s + "\x1b[0m"
}

func wantsColour(w io.Writer) bool {
	if os.Getenv("NO_COLOR") != "" || os.Getenv("TERM") == "dumb" {
		return false
	}
	// Windows' old console prints escape sequences as they are. Windows Terminal sets WT_SESSION.
	if runtime.GOOS == "windows" && os.Getenv("WT_SESSION") == "" {
		return false
	}
	return IsTerminal(w)
}

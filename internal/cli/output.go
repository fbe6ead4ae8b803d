package cli

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"runtime"
	"strings"
	"unicode"
	"unicode/utf16"

	"github.com/rivo/uniseg"
	"golang.org/x/term"

	"github.com/rfidctl/rfidctl/internal/input/text"
)

// Everything that reaches a person passes through text.Escape here, since names and values may come
// from a tag or another domain.

// A style is the parameter of an SGR escape sequence.
type style string

const (
	plain  style = ""
	bold   style = "1"
	red    style = "1;31"
	green  style = "32"
	yellow style = "33"
)

func isTerminal(stream any) bool {
	f, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(f.Fd()))
}

// paint escapes s, and styles it if w is a terminal that wants colour.
func paint(w io.Writer, how style, s string) string {
	s = text.Escape(s)
	// Windows' old console prints escape sequences as they are.
	able := os.Getenv("TERM") != "dumb" && (runtime.GOOS != "windows" || os.Getenv("WT_SESSION") != "")
	if how == plain || s == "" || os.Getenv("NO_COLOR") != "" || !able || !isTerminal(w) {
		return s
	}
	return "\x1b[" + string(how) + "m" + s + "\x1b[0m"
}

// write puts bytes on stdout as they are.
func (a *app) write(b []byte) {
	a.printing.Lock()
	defer a.printing.Unlock()
	if _, err := a.Out.Write(b); err != nil && a.printErr == nil {
		a.printErr = fmt.Errorf("the command ran, but its result could not be written: %w", err)
	}
}

func (a *app) outputFailed() bool {
	a.printing.Lock()
	defer a.printing.Unlock()
	return a.printErr != nil
}

// say writes a line of the result.
func (a *app) say(format string, args ...any) {
	a.write([]byte(text.Escape(fmt.Sprintf(format, args...)) + "\n"))
}

// tell writes a line to stderr, after a label in some style.
func (a *app) tell(how style, label, line string) {
	a.printing.Lock()
	defer a.printing.Unlock()
	fmt.Fprintln(a.Err, paint(a.Err, how, label)+text.Escape(line))
}

// note tells the user something that is not the result, such as the next step.
func (a *app) note(format string, args ...any) { a.tell(plain, "", fmt.Sprintf(format, args...)) }

func (a *app) warn(message string) { a.tell(yellow, "warning: ", message) }

// print writes a command's result: value with --json, and otherwise whatever human says.
func (a *app) print(value any, human func()) error {
	if !a.json {
		human()
		return nil
	}
	a.printed = true
	a.writeJSON(value, isTerminal(a.Out))
	return nil
}

// done is print for a result that one line describes.
func (a *app) done(value any, format string, args ...any) error {
	return a.print(value, func() { a.say(format, args...) })
}

// jsonLine writes one value of a stream.
func (a *app) jsonLine(value any) { a.writeJSON(value, false) }

func (a *app) writeJSON(value any, indented bool) {
	var encoded, safe bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	if indented {
		encoder.SetIndent("", "  ")
	}
	if err := encoder.Encode(value); err != nil {
		panic(err) // results are made of types that encode
	}
	// JSON escapes only the ASCII controls. The others can occur only inside strings.
	for _, r := range encoded.String() {
		if r < unicode.MaxASCII || text.Escape(string(r)) == string(r) {
			safe.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&safe, `\u%04x`, unit)
		}
	}
	a.write(safe.Bytes())
}

// A table is rows of cells, printed in aligned columns.
type table [][]string

func (t *table) add(cells ...any) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = text.Escape(fmt.Sprint(cell))
	}
	*t = append(*t, row)
}

// table prints rows under a header, if there is one.
func (a *app) table(rows table, header ...string) {
	if len(header) > 0 {
		rows = append(table{header}, rows...)
	}
	widths := map[int]int{}
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], uniseg.StringWidth(cell))
		}
	}
	var out bytes.Buffer
	for n, row := range rows {
		var line strings.Builder
		for i, cell := range row {
			line.WriteString(cell + strings.Repeat(" ", widths[i]+2-uniseg.StringWidth(cell)))
		}
		how := plain
		if n == 0 && len(header) > 0 {
			how = bold
		}
		out.WriteString(paint(a.Out, how, strings.TrimRight(line.String(), " ")) + "\n")
	}
	a.write(out.Bytes())
}

// list prints a list as JSON or as a table. With no rows it prints the note empty instead.
func (a *app) list(value any, rows table, empty string, header ...string) error {
	return a.print(value, func() {
		if len(rows) == 0 {
			a.note("%s", empty)
			return
		}
		a.table(rows, header...)
	})
}

// joined lists words for a table's cell.
func joined(words []string) string {
	if len(words) == 0 {
		return "-"
	}
	return strings.Join(words, ",")
}

// counted gives "1 tag" or "2 tags".
func counted(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

// choose returns one of two wordings.
func choose(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}

// shellWord quotes a word for a POSIX shell, if it needs that.
func shellWord(word string) string {
	const safe = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789-_./:=,@+"
	if word != "" && strings.Trim(word, safe) == "" {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}

// shellLine joins words into a command that can be pasted.
func shellLine(words []string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = shellWord(word)
	}
	return strings.Join(quoted, " ")
}

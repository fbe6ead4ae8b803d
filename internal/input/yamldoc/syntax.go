package yamldoc

import (
	"regexp"
	"sort"
	"strings"

	"github.com/rfidctl/rfidctl/internal/input/text"
)

// libraryPrefix is what the YAML library puts before each cause. It has no error type to ask.
var libraryPrefix = regexp.MustCompile(`^yaml: (line \d+: )?`)

// Web pages and word processors swap in characters that look like YAML's own, but are text to it.
var (
	falseSpace  = regexp.MustCompile(`(^ *-?|:)[^\P{Zs} ]|[^\P{Zs} ]$`)
	curlyQuotes = regexp.MustCompile(`^[“”„‘’].*[“”‘’]$`)
)

// lookAlike refuses a value without quotes, or a line, that is not what it seems.
func lookAlike(name string, line int, s string) error {
	switch {
	case falseSpace.MatchString(s):
		return Errorf(name, line, "%s has a no-break or other special space, which YAML reads as text", text.Quote(s)).
			Hint("retype it as an ordinary space, or put a value that needs it in quotes")
	case curlyQuotes.MatchString(s):
		return Errorf(name, line, "%s is in curly quotes, which YAML reads as text", text.Quote(s)).
			Hint(`use straight quotes (") in their place, or around them`)
	}
	return nil
}

// lookAlikeNear checks the last two lines with content up to that index, since a line that runs on
// into the next is only noticed there.
func lookAlikeNear(name string, lines []string, index int) error {
	looked := 0
	for i := index; i >= 0 && looked < 2; i-- {
		code, _, _ := strings.Cut(strings.TrimSuffix(lines[i], "\n"), "#")
		if strings.Trim(code, " ") == "" {
			continue
		}
		if err := lookAlike(name, i+1, code); err != nil {
			return err
		}
		looked++
	}
	return nil
}

// syntaxError restates the library's error. The line that the library gives is often missing, or the
// start of the enclosing block, so this looks for the fewest lines that fail as the whole file does.
func syntaxError(name, source string, cause error) error {
	lines := strings.SplitAfter(source, "\n")
	failure := func(count int) string {
		// The library words a fault on its first line differently, hence the blank one.
		if _, _, err := decode("\n" + strings.Join(lines[:count], "")); err != nil {
			return err.Error()
		}
		return ""
	}
	whole := failure(len(lines))
	index := sort.Search(len(lines)-1, func(i int) bool { return failure(i+1) == whole })

	if err := lookAlikeNear(name, lines, index); err != nil {
		return err
	}
	line := lines[index]
	if strings.HasPrefix(strings.TrimSpace(line), "```") {
		return Errorf(name, index+1, "the line is a Markdown code fence, not YAML").Hint("remove the lines that start with ```")
	}
	indent := line[:len(line)-len(strings.TrimLeft(line, " \t"))]
	if strings.Contains(indent, "\t") {
		return Errorf(name, index+1, "the line is indented with a tab, which YAML forbids").Hint("indent with spaces")
	}
	return Errorf(name, index+1, "not valid YAML: %s", text.Escape(libraryPrefix.ReplaceAllString(cause.Error(), ""))).
		Hint("check the indentation, brackets and quotes on this line and the one before")
}

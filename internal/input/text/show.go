package text

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/agnivade/levenshtein"
)

// Escape makes s safe for a terminal: control characters (line ends too), bidirectional controls
// and invalid bytes become Go-style escapes. Escaping twice changes nothing more.
func Escape(s string) string {
	var b strings.Builder
	for s != "" {
		r, n := utf8.DecodeRuneInString(s)
		switch {
		case r == utf8.RuneError && n == 1:
			fmt.Fprintf(&b, `\x%02x`, s[0])
		case unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp):
			b.WriteString(strings.Trim(strconv.QuoteRuneToASCII(r), "'"))
		default:
			b.WriteString(s[:n])
		}
		s = s[n:]
	}
	return b.String()
}

// Quote shows a value in a message: escaped, in double quotes, and shortened if it is long.
func Quote(s string) string {
	const longest = 64
	if utf8.RuneCountInString(s) > longest {
		return fmt.Sprintf("%.*q...", longest, s)
	}
	return strconv.Quote(s)
}

// Suggest returns ` (did you mean "x"?)` for the known name nearest to typed, or "" if none is near.
func Suggest(typed string, known []string) string {
	lower := strings.ToLower(typed)
	length := utf8.RuneCountInString(lower)
	// Two swapped letters count as two edits, so four letters already allow two.
	best, bestDistance := "", min(length/2, max(2, length/4))+1
	for _, name := range known {
		gap := utf8.RuneCountInString(name) - length
		if name == typed || max(gap, -gap) >= bestDistance {
			continue
		}
		distance := levenshtein.ComputeDistance(lower, strings.ToLower(name))
		if distance < bestDistance {
			best, bestDistance = name, distance
		}
	}
	if best == "" {
		return ""
	}
	return fmt.Sprintf(" (did you mean %s?)", Quote(best))
}

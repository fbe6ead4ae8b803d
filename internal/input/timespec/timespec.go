// Package timespec reads times as people type them: RFC 3339, a date, or a span from now.
package timespec

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

const (
	absoluteHint = "write a date such as 2031-05-01, or a time such as 2031-05-01T18:30:00Z or 2031-05-01T18:30:00+02:00"
	spanHint     = "write a span in whole y, w, d, h, m (minutes) and s, largest first, such as 90d or 1d12h"
	anyHint      = "write a date such as 2031-05-01, a time such as 2031-05-01T18:30:00Z, or a span from now such as 90d"
)

var (
	// instant is RFC 3339, and the year-first spellings that can only mean the same.
	instant = regexp.MustCompile(`(?i)^(\d{4})[-/](\d\d?)[-/](\d\d?)` +
		`(?:(?:T| +)(\d\d?):(\d\d)(?::(\d\d)(?:[.,]\d+)?)? *(?:(Z|UTC)|([+-](?:[01]\d|2[0-3]))(?::?([0-5]\d))?)?)?$`)
	// span takes no capital M, which many tools read as months.
	span = regexp.MustCompile(`^([+-])?(?:(\d+) *[yY] *)?(?:(\d+) *[wW] *)?(?:(\d+) *[dD] *)?` +
		`(?:(\d+) *[hH] *)?(?:(\d+) *m *)?(?:(\d+) *[sS])?$`)
	spanSeconds = [...]int64{7 * 24 * 3600, 24 * 3600, 3600, 60, 1}

	yearLast   = regexp.MustCompile(`^\d\d?[-/.] ?\d\d?[-/.] ?\d\d`)
	bareNumber = regexp.MustCompile(`^[+-]?\d+([.,]\d+)?$`)
	months     = regexp.MustCompile(`\d *(M|(?i:mo|months?))(\d|$)`)
	nearSpan   = regexp.MustCompile(`(?i)^[+-]?([\d.,]+ *[a-z]+ *)+$`)

	end = time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC)
)

// Parse reads an RFC 3339 time, a date (midnight UTC), "now", or a span from now such as 90d, 1d12h
// or -5m. A year is a calendar year and a day is 24 hours. Fractions of a second are dropped.
func Parse(s string, now time.Time) (protocol.Time, error) {
	s = text.Trim(s)
	switch {
	case instant.MatchString(s):
		return ParseAbsolute(s)
	case strings.EqualFold(s, "now"):
		return inRange(s, now)
	case isSpan(s):
		return inRange(s, addSpan(now, span.FindStringSubmatch(s)))
	case months.MatchString(s):
		return 0, refuse(s, "is ambiguous: months differ in length, and minutes are a small m").Hint(spanHint)
	case nearSpan.MatchString(s):
		return 0, refuse(s, "is not a span of time").Hint(spanHint)
	}
	return 0, notATime(s).Hint(anyHint)
}

// ParseExpiry is Parse, but also takes "never".
func ParseExpiry(s string, now time.Time) (protocol.Time, error) {
	if isNever(text.Trim(s)) {
		return protocol.Never, nil
	}
	return Parse(s, now)
}

// ParseAbsolute is Parse without the forms that depend on the present time.
func ParseAbsolute(s string) (protocol.Time, error) {
	s = text.Trim(s)
	match := instant.FindStringSubmatch(s)
	if match == nil && (isSpan(s) || strings.EqualFold(s, "now")) {
		return 0, refuse(s, "depends on when it is read, and an absolute time is needed").Hint(absoluteHint)
	}
	if match == nil {
		return 0, notATime(s).Hint(absoluteHint)
	}
	year, month, day := match[1], match[2], match[3]
	hour, minute, second := match[4], match[5], match[6]
	utc, offsetHours, offsetMinutes := match[7], match[8], match[9]
	if hour != "" && utc == "" && offsetHours == "" {
		return 0, refuse(s, "is ambiguous: it has no time zone").Hint("add Z for UTC, or an offset such as +02:00")
	}
	// %02s pads with zeros, which also fills in the parts that were left out.
	strict := fmt.Sprintf("%s-%02s-%02sT%02s:%02s:%02s%s:%02s", year, month, day, hour, minute, second, cmp.Or(offsetHours, "+00"), offsetMinutes)
	t, err := time.Parse(time.RFC3339, strict)
	if err != nil {
		return 0, refuse(s, "is not a day and time that exists").Hint("the order is year, month, day, and hours run from 00 to 23")
	}
	return inRange(s, t)
}

func isNever(s string) bool { return strings.EqualFold(s, "never") }

func isSpan(s string) bool { return strings.TrimLeft(s, "+-") != "" && span.MatchString(s) }

// addSpan adds a match of span to now. Each number is capped where it is already out of range, so
// that the sum cannot wrap back into range.
func addSpan(now time.Time, match []string) time.Time {
	sign, years, smallerUnits := match[1], match[2], match[3:]
	number := func(digits string, limit int64) int64 {
		n, _ := strconv.ParseInt(digits, 10, 64) // 0 if absent, the largest int64 if too long
		if sign == "-" {
			return -min(n, limit)
		}
		return min(n, limit)
	}
	seconds := now.UTC().AddDate(int(number(years, 100_000)), 0, 0).Unix()
	for i, unit := range spanSeconds {
		seconds += unit * number(smallerUnits[i], int64(protocol.Never))
	}
	return time.Unix(seconds, 0)
}

func inRange(s string, t time.Time) (protocol.Time, error) {
	const hint = "give a time from 1970 to 9999"
	switch {
	case t.Unix() < 0:
		return 0, refuse(s, "is before 1970").Hint(hint)
	case !t.Before(end):
		return 0, refuse(s, "is after the year 9999").Hint(hint)
	}
	return protocol.TimeOf(t), nil
}

func notATime(s string) *fault.Error {
	switch {
	case isNever(s):
		return refuse(s, "is only for an expiry")
	case yearLast.MatchString(s):
		return refuse(s, "is ambiguous: the order of day, month and year differs between countries")
	case bareNumber.MatchString(s):
		return refuse(s, "is ambiguous: it is a number with no unit")
	}
	return refuse(s, "is not a time")
}

func refuse(s, why string) *fault.Error { return fault.New(fault.Input, "%s %s", text.Quote(s), why) }

package timespec_test

import (
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/timespec"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// now is 2028-01-10T12:00:00Z, in a leap year and seen from another zone.
var now = time.Date(2028, 1, 10, 7, 0, 0, 0, time.FixedZone("", -5*3600))

var good = map[string]string{
	"2031-05-01":                   "2031-05-01T00:00:00Z",
	"\u00a02031/5/1 ":              "2031-05-01T00:00:00Z",
	"2031-05-01T18:30:15Z":         "2031-05-01T18:30:15Z",
	"2031-05-01t18:30:15.999z":     "2031-05-01T18:30:15Z",
	"2031-05-01T18:30:00+02:00":    "2031-05-01T16:30:00Z",
	"2031-05-01 18:30:00 -0530":    "2031-05-02T00:00:00Z",
	"2031-05-01 18:30:00+02":       "2031-05-01T16:30:00Z",
	"2031-05-01 8:30 UTC":          "2031-05-01T08:30:00Z",
	"1970-01-01":                   "1970-01-01T00:00:00Z",
	"9999-12-31T23:59:59.5Z":       "9999-12-31T23:59:59Z",
	"1969-12-31T23:00:00.00-01:00": "1970-01-01T00:00:00Z",
	"now":                          "2028-01-10T12:00:00Z",
	"0s":                           "2028-01-10T12:00:00Z",
	"90d":                          "2028-04-09T12:00:00Z",
	"+90 D":                        "2028-04-09T12:00:00Z",
	"12h":                          "2028-01-11T00:00:00Z",
	"2w":                           "2028-01-24T12:00:00Z",
	"1y":                           "2029-01-10T12:00:00Z",
	"1d12h":                        "2028-01-12T00:00:00Z",
	"-5m":                          "2028-01-10T11:55:00Z",
	"-1y 1d 1s":                    "2027-01-09T11:59:59Z",
	"500y":                         "2528-01-10T12:00:00Z",
	"365000d":                      "3027-05-13T12:00:00Z",
}

var bad = map[string]string{
	"":                          "is not a time",
	"-":                         "is not a time",
	"tomorrow":                  "is not a time",
	"2031-05-01T18:30:00+25:00": "is not a time",
	"never":                     "only for an expiry",
	"01/02/2024":                "order of day, month and year",
	"1.2.24":                    "order of day, month and year",
	"01-02-2024 10:00":          "order of day, month and year",
	"2031-05-01T18:30:00":       "no time zone",
	"2031-05-01 18:30":          "no time zone",
	"45413":                     "no unit",
	"6M":                        "months differ",
	"6 months":                  "months differ",
	"1.5d":                      "not a span",
	"12h1d":                     "not a span",
	"5ms":                       "not a span",
	"2031-02-29":                "not a day and time that exists",
	"2031-13-01":                "not a day and time that exists",
	"2031-05-01T24:00:00Z":      "not a day and time that exists",
	"1969-12-31":                "before 1970",
	"1970-01-01T00:00:00+01:00": "before 1970",
	"-100y":                     "before 1970",
	"-99999999999999999999999s": "before 1970",
	"9999-12-31T23:59:59-00:01": "after the year 9999",
	"8000y":                     "after the year 9999",
	"18446744073709551616s":     "after the year 9999",
	"99999999999999999y9999999999999999999999w": "after the year 9999",
}

func TestParse(t *testing.T) {
	for in, want := range good {
		if got, err := timespec.Parse(in, now); err != nil || got.String() != want {
			t.Errorf("%q gives %v, %v; want %s", in, got, err, want)
		}
	}
	for in, want := range bad {
		_, err := timespec.Parse(in, now)
		if fault.KindOf(err) != fault.Input || !strings.Contains(err.Error(), want) || fault.HintOf(err) == "" {
			t.Errorf("%q gives %v; want %q and a hint", in, err, want)
		}
	}
}

func TestParseExpiry(t *testing.T) {
	for in, want := range map[string]protocol.Time{"never": protocol.Never, "Never": protocol.Never, "1s": protocol.TimeOf(now) + 1} {
		if got, err := timespec.ParseExpiry(in, now); err != nil || got != want {
			t.Errorf("%q gives %v, %v; want %v", in, got, err, want)
		}
	}
}

func TestParseAbsoluteRefusesSpans(t *testing.T) {
	for _, in := range []string{"90d", "now"} {
		if _, err := timespec.ParseAbsolute(in); err == nil || !strings.Contains(err.Error(), "absolute") {
			t.Errorf("%q gives %v", in, err)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, table := range []map[string]string{good, bad} {
		for in := range table {
			f.Add(in)
		}
	}
	f.Fuzz(func(t *testing.T, in string) {
		got, err := timespec.Parse(in, now)
		if err != nil {
			if fault.KindOf(err) != fault.Input || fault.HintOf(err) == "" {
				t.Fatalf("%q gives %v without its kind or a hint", in, err)
			}
			return
		}
		if again, err := timespec.ParseAbsolute(got.String()); err != nil || again != got {
			t.Fatalf("%q gives %v, which reads back as %v, %v", in, got, again, err)
		}
		if want, err := time.Parse(time.RFC3339, in); err == nil && want.Unix() != int64(got) {
			t.Fatalf("%q gives %v, but the standard library reads %v", in, got, want)
		}
	})
}

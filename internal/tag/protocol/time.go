package protocol

import "time"

// Time is a count of seconds since 1970 that fits TimeSize bytes.
type Time uint64

// TimeSize is the length of an encoded Time.
const TimeSize = 5

// Never is the expiry of a token that does not expire.
const Never Time = 1<<(8*TimeSize) - 1

// TimeOf converts t, clamping it to what a tag can hold.
func TimeOf(t time.Time) Time { return Time(min(max(t.Unix(), 0), int64(Never))) }

// Go returns t as a time in UTC.
func (t Time) Go() time.Time { return time.Unix(int64(t), 0).UTC() }

// String returns t in RFC 3339 form, or "never".
func (t Time) String() string {
	if t == Never {
		return "never"
	}
	return t.Go().Format(time.RFC3339)
}

// Append appends t's encoding to b.
func (t Time) Append(b []byte) []byte {
	return append(b, byte(t>>32), byte(t>>24), byte(t>>16), byte(t>>8), byte(t))
}

package protocol

import (
	"time"

	"github.com/rfidctl/rfidctl/keystore/value"
)

// Time is a count of seconds since 1970 that fits TimeSize bytes.
type Time = value.Time

// TimeSize is the length of an encoded Time.
const TimeSize = 5

// Never is the expiry of a token that does not expire.
const Never = value.Never

// TimeOf converts t, clamping it to what a tag can hold.
func TimeOf(t time.Time) Time { return Time(min(max(t.Unix(), 0), int64(Never))) }

package fault

// A Reason is the cause of a failure in one lower-case word, which may have hyphens. Programs switch on
// it, so a released reason never changes. Declare each as a constant of this type, in the package that
// finds the cause, and list it in docs/scripting.md.
type Reason string

// The reason of an error that has none of its own, for each kind.
const (
	ReasonFailed   Reason = "failed"
	ReasonBadInput Reason = "bad-input"
	ReasonLocked   Reason = "locked"
	ReasonNoTag    Reason = "no-tag"
	ReasonRefused  Reason = "refused"
	ReasonTorn     Reason = "torn"
)

// ReasonNewerFormat is the reason of the errors that Newer returns.
const ReasonNewerFormat Reason = "newer-format"

var defaultReasons = map[Kind]Reason{
	Other: ReasonFailed, Input: ReasonBadInput, Locked: ReasonLocked,
	NoTag: ReasonNoTag, Refused: ReasonRefused, Torn: ReasonTorn,
}

// ReasonOf returns the outermost reason in err's chain, or the default for err's kind. It is never empty.
//
// A reason under another kind does not count: once "the tag left" has been wrapped as "the outcome is
// unknown", the first cause would mislead a program.
func ReasonOf(err error) Reason {
	kind := KindOf(err)
	for e := range chain(err) {
		if e.reason != "" && e.kind == kind {
			return e.reason
		}
	}
	return defaultReasons[kind]
}

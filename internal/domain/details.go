package domain

// The details that errors carry for whoever words the advice, besides a *Class, a Method or an envelope.Kind.

// An Asker is the key store that a tag or a method was refused to.
type Asker struct {
	IsStation   bool
	NewestEpoch uint32 // 0 for a station without keys
}

func (v *view) asker() Asker {
	if len(v.Epochs) == 0 {
		return Asker{IsStation: v.IsStation}
	}
	return Asker{IsStation: v.IsStation, NewestEpoch: v.newestEpoch().Number}
}

// A Method is the name of a method.
type Method string

// Choices are what could be named in place of something unknown or ambiguous.
type Choices []string

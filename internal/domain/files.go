package domain

import (
	"fmt"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
)

// trust refuses a file from an unknown sender or for another recipient.
func (v *view) trust(f *envelope.File) error {
	if f.To != v.self {
		return fault.New(fault.Refused, "this %s is meant for %s, not for %s", f.Kind.Noun(), v.label(f.To), v.card.Name).
			Because(ReasonWrongRecipient)
	}
	if _, known := v.cardOf(f.From.ID()); !known {
		return fault.New(fault.Refused, "this %s comes from an unknown domain, %s, which calls itself %s", f.Kind.Noun(), f.From.ID(), text.Quote(f.From.Name)).
			Because(ReasonUnknownSender)
	}
	return nil
}

// Read returns the envelopes in a file.
func Read(path string) ([]*envelope.File, error) {
	return ReadUpTo(path, envelope.MaxSize)
}

// ReadUpTo is Read with another limit on the file's size.
func ReadUpTo(path string, limit int64) ([]*envelope.File, error) {
	source, err := text.ReadFile(path, limit)
	if err != nil {
		return nil, err
	}
	files, err := envelope.Parse(source)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", text.Escape(path), err)
	}
	return files, nil
}

// ReadOne returns the only envelope in a file, which must be of that kind.
func ReadOne(path string, kind envelope.Kind) (*envelope.File, error) {
	files, err := Read(path)
	if err != nil {
		return nil, err
	}
	if len(files) > 1 {
		return nil, fault.New(fault.Input, "%s holds %d files in one", text.Escape(path), len(files)).Because(ReasonSeveralFiles).With(kind)
	}
	if f := files[0]; f.Kind != kind {
		return nil, fault.New(fault.Input, "%s is a %s, not a %s", text.Escape(path), f.Kind.Noun(), kind.Noun()).
			Because(ReasonWrongFile).With(f.Kind)
	}
	return files[0], nil
}

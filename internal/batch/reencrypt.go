package batch

import (
	"context"

	"github.com/rfidctl/rfidctl/internal/domain"
)

type reencrypt struct{ unrecorded }

// NewReencrypt returns the job of re-encrypting every identifier on tags that the domain owns.
func NewReencrypt(d *domain.Domain) (Job, error) {
	// Markers refuses a station, which owns no tag.
	if _, err := d.Markers(); err != nil {
		return nil, err
	}
	return &reencrypt{}, nil
}

func (j *reencrypt) serve(_ context.Context, tap *domain.Tap, result *Result) error {
	outcome, _, err := tap.Reencrypt()
	result.ID = outcome.ID
	if err != nil {
		return err
	}
	j.finish(result)
	return nil
}

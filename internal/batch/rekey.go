package batch

import (
	"context"

	"github.com/rfidctl/rfidctl/internal/domain"
)

type rekey struct {
	unrecorded
	class *domain.Class
}

// NewRekey returns the job of giving each tag's object of a class the domain's current key.
func NewRekey(d *domain.Domain, c *domain.Class) (Job, error) {
	// Markers refuses a station, which holds no class key.
	if _, err := d.Markers(); err != nil {
		return nil, err
	}
	return &rekey{class: c}, nil
}

// serve needs no memory of its tags, since each object shows which key it has.
func (j *rekey) serve(_ context.Context, tap *domain.Tap, result *Result) error {
	outcome, err := tap.Rekey(j.class)
	result.ID = outcome.ID
	if outcome.Already {
		result.Status = Already
	}
	return err
}

package domain_test

import (
	"github.com/rfidctl/rfidctl/internal/cli/advice"
	"github.com/rfidctl/rfidctl/internal/domain"
)

// The tests want every refusal to come with advice that fits it.
func init() { domain.AdviceFor = advice.For }

// Package advice says what to do about each reason of failure, in terms of commands and flags.
//
// Each wing of the code has a table here, in a file of its own. Details that the words need, such as a
// class's name, come with the error: see fault.Error.With.
package advice

import (
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/idlist"
)

// An adviser words the advice for an error. It may return "" to leave that to the error's hint.
type adviser func(err error) string

// A table holds the advice for the reasons of one wing.
type table map[fault.Reason]adviser

var tables = []table{batchAdvice, cardAdvice, domainAdvice, sharingAdvice, fleetAdvice, gateAdvice, inputAdvice, keystoreAdvice, lockAdvice, readerAdvice, storeAdvice, tagAdvice}

// For returns what to do about err: the advice for its reason, else its hint, else "".
// A hint that was wrapped around the reason comes first.
func For(err error) string {
	if problems, ok := fault.DetailsOf[idlist.Problems](err); ok {
		return forEach(problems)
	}
	return fault.Advise(err, func(reason fault.Reason) string {
		for _, t := range tables {
			if advise, ok := t[reason]; ok {
				return advise(err)
			}
		}
		return ""
	})
}

// say gives the same advice for every error.
func say(words string) adviser {
	return func(error) string { return words }
}

// from words the advice from the error's details of type T.
func from[T any](word func(details T) string) adviser {
	return func(err error) string {
		details, ok := fault.DetailsOf[T](err)
		if !ok {
			return ""
		}
		return word(details)
	}
}

package cli

import (
	"iter"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/gate"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/store/journal"
)

// maxJournalFile is the size of the largest exported journal that is read: some ten million calls.
const maxJournalFile = 1 << 30

// A mergedJournal is what `import` says of one exported journal.
type mergedJournal struct {
	domain.FileInfo
	journal.Merged
}

// splitJournals parts the envelopes that go to the journal from those that go to the key store.
func splitJournals(inputs []domain.Input) (journals, others []domain.Input) {
	for _, input := range inputs {
		if input.Kind == envelope.Journal {
			journals = append(journals, input)
		} else {
			others = append(others, input)
		}
	}
	return journals, others
}

// mergeJournals takes exports into the domain's journal, all or none.
func mergeJournals(settings *settings, d *domain.Domain, exports []gate.Exported) ([]mergedJournal, error) {
	if len(exports) == 0 {
		return nil, nil
	}
	j, err := openJournal(settings, d)
	if err != nil {
		return nil, err
	}
	defer j.Close()
	var sources []iter.Seq2[journal.Entry, error]
	for _, export := range exports {
		sources = append(sources, export.Entries())
	}
	counts, err := j.Merge(sources...)
	if err != nil {
		return nil, err
	}
	var merged []mergedJournal
	for i, export := range exports {
		info, err := domain.Inspect(export.Parts[0].File, d, d.Now())
		if err != nil {
			return nil, err
		}
		merged = append(merged, mergedJournal{info, counts[i]})
	}
	return merged, nil
}

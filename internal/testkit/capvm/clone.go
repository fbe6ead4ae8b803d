package capvm

import (
	"maps"
	"slices"

	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
)

// Clone returns a second card in the state that this one would have after Reset. Both will draw the
// same random bytes. It saves a test from setting up the same tag again and again.
func (c *Card) Clone() *Card {
	c.mu.Lock()
	defer c.mu.Unlock()
	clone := c.program.newCard(c.random.Clone())
	clone.broken, clone.installed = c.broken, true
	clone.statics, clone.applet, clone.apduRef, clone.bufferRef = c.statics, c.applet, c.apduRef, c.bufferRef
	clone.exceptions = maps.Clone(c.exceptions)
	clone.stats = javacard.Stats{RAM: c.stats.RAM}

	clone.objects = make([]*object, len(c.objects))
	for ref, original := range c.objects {
		o := *original
		o.data = slices.Clone(o.data)
		if o.key != nil {
			o.key = &aesKey{}
		}
		if o.engine != nil {
			o.engine = &engine{algorithm: o.engine.algorithm}
		}
		clone.objects[ref] = &o
	}
	clone.reset()
	return clone
}

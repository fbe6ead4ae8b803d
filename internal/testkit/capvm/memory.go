package capvm

import (
	"encoding/binary"
	"slices"

	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
)

// A cell is a short, a byte, a boolean or a reference, which is an index into Card.objects.
type cell = int16

const (
	cellSize      = 2
	null     cell = 0
)

// An arrayType is the type of an array's elements, as newarray and checkcast number them.
type arrayType byte

const (
	notAnArray     arrayType = 0
	booleanArray   arrayType = 10
	byteArray      arrayType = 11
	shortArray     arrayType = 12
	referenceArray arrayType = 14
)

func (t arrayType) elementSize() int {
	if t == booleanArray || t == byteArray {
		return 1
	}
	return cellSize
}

// A lifetime says when an object's data is cleared. The first three are JCSystem's constants.
type lifetime byte

const (
	persistent lifetime = iota
	clearOnReset
	clearOnDeselect
	// temporary is the lifetime of what the runtime lends: the APDU and its buffer, the install data
	// and the API's exceptions. The applet may not keep a reference to it.
	temporary
)

// An object is an instance or an array.
type object struct {
	data     []byte // the fields or elements, big-endian
	class    *class
	array    arrayType
	lifetime lifetime
	elements *class  // of an array of references
	key      *aesKey // of an AESKey
	engine   *engine // of a Cipher or a Signature
}

func (o *object) get(slot slotType, at int) cell {
	if slot == byteSlot {
		return cell(int8(o.data[at]))
	}
	return cell(binary.BigEndian.Uint16(o.data[at:]))
}

// is reports whether o is an instance of class or, unless array is notAnArray, such an array.
func (o *object) is(array arrayType, class *class) bool {
	if array == notAnArray {
		return o.class.is(class)
	}
	return o.array == array && (array != referenceArray || o.elements.is(class))
}

// object follows a reference.
func (c *Card) object(ref cell) *object {
	if ref == null {
		c.throw(nullPointerException, 0)
	}
	return c.objects[ref]
}

// add puts an object on the heap.
func (c *Card) add(o *object) cell {
	c.objects = append(c.objects, o)
	return cell(len(c.objects) - 1)
}

// allocate adds an object for the applet. A card may never collect garbage, so only the install may allocate.
func (c *Card) allocate(o *object) cell {
	if c.installed {
		c.breach("memory was allocated after the install")
	}
	if o.lifetime != persistent {
		c.stats.RAM += len(o.data)
	}
	if c.stats.RAM > javacard.RAMSize {
		c.breach("RAM passed %d bytes", javacard.RAMSize)
	}
	return c.add(o)
}

func (c *Card) newArray(array arrayType, elements *class, length cell, life lifetime) cell {
	if length < 0 {
		c.throw(negativeArraySizeException, 0)
	}
	data := make([]byte, int(length)*array.elementSize())
	return c.allocate(&object{data: data, class: objectClass, array: array, elements: elements, lifetime: life})
}

// span returns part of an array's data, or throws what a card would.
func (c *Card) span(array cell, at, length int) []byte {
	data := c.object(array).data
	if at < 0 || length < 0 || at+length > len(data) {
		c.throw(arrayIndexException, 0)
	}
	return data[at : at+length]
}

// bytes returns part of a byte array.
func (c *Card) bytes(array, at, length cell) []byte { return c.span(array, int(at), int(length)) }

// put stores a value in a field or an element.
func (c *Card) put(ref cell, slot slotType, at int, value cell) {
	if slot == referenceSlot && value != null && c.objects[value].lifetime == temporary {
		c.throw(securityException, 0)
	}
	encoded := []byte{byte(value >> 8), byte(value)}
	if slot == byteSlot {
		encoded = encoded[1:]
	}
	c.store(ref, at, encoded, atomic)
}

func (c *Card) putElement(array cell, slot slotType, index, value cell) {
	o := c.object(array)
	if slot == referenceSlot && value != null && !c.objects[value].class.is(o.elements) {
		c.throw(arrayStoreException, 0)
	}
	c.put(array, slot, int(index)*o.array.elementSize(), value)
}

// An atomicity says what a power loss may leave of a write.
type atomicity bool

const (
	atomic    atomicity = true  // all or nothing, and part of the transaction if one is open
	nonAtomic atomicity = false // garbage, and never rolled back
)

// A transaction is what must be put back unless it is committed.
type transaction struct {
	open  bool
	bytes int
	undo  []undo
}

type undo struct{ place, old []byte }

// store writes into an object, and is the only way to persistent memory. It reports whether the write was persistent.
func (c *Card) store(ref cell, at int, data []byte, mode atomicity) bool {
	place := c.span(ref, at, len(data))
	if c.objects[ref].lifetime != persistent {
		copy(place, data)
		return false
	}
	if mode == atomic && c.transaction.bytes+len(data) > javacard.CommitCapacity {
		c.breach("a transaction passed %d bytes", javacard.CommitCapacity)
	}

	old := slices.Clone(place)
	copy(place, data)
	kind := javacard.WriteAside
	if mode == atomic && c.transaction.open {
		kind = javacard.Write
		c.transaction.bytes += len(data)
		c.transaction.undo = append(c.transaction.undo, undo{place, old})
	}
	c.count(kind, len(data))

	if c.writesUntilCut > 0 {
		c.writesUntilCut--
		if c.writesUntilCut == 0 {
			c.tear(place, old, mode)
			c.rollBack()
			panic(powerLoss{})
		}
	}
	return true
}

// tear leaves what a power loss may leave of a write that has just been made.
func (c *Card) tear(place, old []byte, mode atomicity) {
	if mode == atomic {
		if c.noise.IntN(2) == 0 {
			copy(place, old)
		}
		return
	}
	for i := range place {
		outcomes := [...]byte{place[i], old[i], byte(c.noise.Uint32())}
		place[i] = outcomes[c.noise.IntN(len(outcomes))]
	}
}

func (c *Card) rollBack() {
	for _, u := range slices.Backward(c.transaction.undo) {
		copy(u.place, u.old)
	}
	c.transaction = transaction{}
}

// clearRAM clears the transient objects that do not outlive an event.
func (c *Card) clearRAM(event lifetime) {
	for _, o := range c.objects {
		if o.lifetime != clearOnDeselect && o.lifetime != event {
			continue
		}
		clear(o.data)
		if o.key != nil {
			o.key.block = nil
		}
	}
}

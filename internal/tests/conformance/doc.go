// Package conformance holds the tests that hold both tags, and the reader's sessions, to
// docs/protocol.md. They send real APDUs, so every refusal they see is the tag's own.
package conformance

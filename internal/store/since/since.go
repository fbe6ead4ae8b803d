// Package since finds the lowest format version that can hold a value, so that a file stays readable
// by older releases until it holds something that they would lose or ignore.
//
// A struct field that a later version added says so in its tag, and is left out of the JSON when empty:
//
//	Blocked []ID `json:"blocked,omitempty" since:"2"`
package since

import (
	"reflect"
	"strconv"
	"sync"
)

// Version returns the highest version among the fields in use, at any depth of value. It is at least 1.
func Version(value any) int {
	if value == nil {
		return 1
	}
	return versionOf(reflect.ValueOf(value))
}

func versionOf(v reflect.Value) int {
	version := 1
	switch v.Kind() {
	case reflect.Pointer, reflect.Interface:
		if !v.IsNil() {
			version = versionOf(v.Elem())
		}
	case reflect.Slice, reflect.Array:
		if !mayHoldStructs(v.Type()) {
			break // megabytes of packed keys, perhaps
		}
		for i := range v.Len() {
			version = max(version, versionOf(v.Index(i)))
		}
	case reflect.Map:
		for _, element := range v.Seq2() {
			version = max(version, versionOf(element))
		}
	case reflect.Struct:
		for _, f := range fieldsOf(v.Type()) {
			if member := v.Field(f.index); !isEmpty(member) {
				version = max(version, f.since, versionOf(member))
			}
		}
	}
	return version
}

func isEmpty(v reflect.Value) bool {
	if v.Kind() == reflect.Slice || v.Kind() == reflect.Map {
		return v.Len() == 0
	}
	return v.IsZero()
}

// A field is one that has a version of its own, or may hold such fields.
type field struct{ index, since int }

var fieldsByType sync.Map // reflect.Type to []field

// fieldsOf leaves out plain fields, since a key store can hold 100,000 records and is checked at each save.
func fieldsOf(t reflect.Type) []field {
	if known, ok := fieldsByType.Load(t); ok {
		return known.([]field)
	}
	var fields []field
	for i := range t.NumField() {
		f := t.Field(i)
		since, _ := strconv.Atoi(f.Tag.Get("since")) // 0 without the tag
		if since > 0 || mayHoldStructs(f.Type) {
			fields = append(fields, field{i, since})
		}
	}
	fieldsByType.Store(t, fields)
	return fields
}

func mayHoldStructs(t reflect.Type) bool {
	switch t.Kind() {
	case reflect.Struct, reflect.Interface:
		return true
	case reflect.Pointer, reflect.Slice, reflect.Array, reflect.Map:
		return mayHoldStructs(t.Elem())
	}
	return false
}

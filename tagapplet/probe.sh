#!/bin/sh
# Converts src/probe, the applet that tests the Go package capvm, with the Java Card kit that JC_HOME names.
set -eu

kit=$(cd "${JC_HOME:?must name the Java Card kit}" && pwd)
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

aid=0xF0:0x70:0x72:0x6F:0x62:0x65
javac -g --release 8 -Xlint:all,-options -Werror -cp "$kit/lib/api_classic-3.0.4.jar" -d "$work" src/probe/java/rfidctl/probe/*.java
# The converter verifies what it writes, and writes nothing if it fails.
java -Djc.home="$kit" -cp "$kit/lib/*" com.sun.javacard.converter.Main -target 3.0.4 -debug -classdir "$work" -d "$work" \
	-out CAP EXP -applet $aid:0x01 rfidctl.probe.Probe rfidctl.probe $aid 1.0
mv "$work/rfidctl/probe/javacard/probe.cap" ../internal/testkit/capvm/testdata/probe.cap

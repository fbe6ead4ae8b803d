#!/bin/sh
# Converts the applet to the CAP file that rfidctl embeds, and verifies it, with the Java Card kit that
# JC_HOME names. The same sources and kit give the same bytes.
set -eu
export LC_ALL=C # the order of file names

target=3.0.4
package=rfidctl.applet
package_aid=0xF0:0x72:0x66:0x69:0x64:0x63:0x74:0x6C
version=2.0
cap=rfidctl-tag.cap
sums=rfidctl-tag.sha256
debug_cap=target/rfidctl-tag-debug.cap

fail() {
	printf 'make cap: %s\n' "$@" >&2
	exit 1
}

how='download "Java Card Development Kit Tools" (tried: 25.1) from oracle.com, unpack it outside this checkout, and run: make cap JC_HOME=/path/to/kit'
[ -n "${JC_HOME:-}" ] || fail "a CAP file needs Oracle's converter, which may not be shipped with rfidctl" "$how"
api=lib/api_classic-$target.jar
[ -f "$JC_HOME/$api" ] || fail "JC_HOME is $JC_HOME, which has no $api" "$how"
command -v javac >/dev/null || fail "there is no javac: install JDK 17"

kit=$(cd "$JC_HOME" && pwd)
cd "$(dirname "$0")"
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

# The kit's tools can exit 0 on failure, so only what they print counts.
run() {
	tool=$1
	shift
	java -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -Duser.language=en -Djc.home="$kit" -cp "$kit/lib/*" "com.sun.javacard.$tool" -target $target "$@" >"$work/log" 2>&1 || true
	cat "$work/log"
	grep -Eq 'completed with (.* )?0 errors' "$work/log" || fail "$tool found errors"
}

# Usage: convert FOLDER [OPTION...]
convert() {
	folder=$1
	shift
	run converter.Main "$@" -classdir "$work/classes" -d "$folder" -out CAP EXP \
		-applet $package_aid:0x01 $package.TagApplet $package $package_aid $version
	[ -s "$folder/$made.cap" ] || fail "the converter wrote no CAP file"
}

# Packs the components again without what differs between two conversions: the times, and the class
# files, which no card loads.
repack() (
	cd "$work/parts"
	jar --extract --file "$work/plain/$made.cap"
	grep -Ev '^(Created-By|Java-Card-CAP-Creation-Time):' META-INF/MANIFEST.MF >manifest
	mv manifest META-INF/MANIFEST.MF
	jar --create --no-compress --no-manifest --date 2000-01-01T00:00:00Z --file "$work/$cap" \
		META-INF/MANIFEST.MF META-INF/javacard.xml APPLET-INF/applet.xml "$(dirname $made)"/*.cap
)

made=rfidctl/applet/javacard/applet
mkdir -p target "$work/classes" "$work/plain" "$work/debug" "$work/parts"
javac -J-XX:TieredStopAtLevel=1 -g --release 8 -Xlint:all,-options -Werror -cp "$kit/$api" -d "$work/classes" \
	src/main/java/rfidctl/applet/*.java
convert "$work/plain"
repack
run offcardverifier.Verifier "$work/plain/$made.exp" "$work/$cap"

# This copy has the methods' names, for profiles.
convert "$work/debug" -debug
mv "$work/debug/$made.cap" $debug_cap

mv "$work/$cap" $cap
# A test that needs no kit compares these sums with the files. macOS has only shasum.
sum=$(command -v sha256sum || echo 'shasum -a 256')
$sum $cap cap.sh src/main/java/rfidctl/applet/*.java >$sums
echo "wrote tagapplet/$cap and tagapplet/$sums: commit both"

# The applet's targets. The top Makefile includes this file, so paths start at the repository's root.

APPLET_MVN = mvn --batch-mode --no-transfer-progress --file tagapplet/pom.xml
APPLET_JAR = tagapplet/target/tagsim.jar
APPLET_SOURCES = tagapplet/pom.xml $(wildcard tagapplet/src/main/java/rfidctl/*/*.java tagapplet/src/sim/java/rfidctl/*/*.java)

# Where `make sim` finds vpcd.
VPCD ?= 127.0.0.1:35963

.PHONY: applet sim cap profile test-applet lint-applet

applet: $(APPLET_JAR) ## Build the applet and its simulator

$(APPLET_JAR): $(APPLET_SOURCES)
	$(APPLET_MVN) --quiet -Dmaven.test.skip package
	touch tagapplet/target/tagsim.new.jar
	mv tagapplet/target/tagsim.new.jar $@

sim: $(APPLET_JAR) ## Serve a blank simulated tag to vpcd
	exec java -XX:TieredStopAtLevel=1 -XX:+UseSerialGC -jar $(APPLET_JAR) $(VPCD)

cap: ## Convert and verify the CAP file that rfidctl embeds; JC_HOME names the kit
	tagapplet/cap.sh

test-applet: $(APPLET_JAR) ## Run the applet's own tests
	$(APPLET_MVN) test

lint-applet: ## Run Checkstyle on the applet, the simulator and their tests
	$(APPLET_MVN) --quiet checkstyle:check

profile: ## Show where a gate's tap spends its modelled time, and the applet's stack; run `make cap` first
	@go test ./internal/testkit/cost -count=1 -v -run 'Profile|Limits'

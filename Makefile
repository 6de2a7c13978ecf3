# Targets install the programs that they need and lack, and say so (scripts/need.sh).

VERSION ?= $(shell scripts/version.sh)
FUZZTIME ?= 30s
BENCHMARKS ?= ladder plan encoding seams segment live
PLATFORMS ?= linux/amd64 linux/arm64 darwin/amd64 darwin/arm64 windows/amd64 windows/arm64

GOLANGCI_VERSION := v2.15.0
GOLANGCI := bin/golangci-lint-$(GOLANGCI_VERSION)/golangci-lint

APIDIFF_VERSION := v0.0.0-20261121134650-e1094eeca1b5
APIDIFF := bin/apidiff-$(APIDIFF_VERSION)/apidiff

# The last release, whose exported API must keep working.
RELEASE := b21452d

# The tests that start the most processes. Without them, make test stays under five minutes on two cores.
SLOW_RUNS := KilledAtManyPoints|DiskFillsAtManyPoints|RepeatsAndRepairs|SharedWork|FlashAndBeepStayTogether|ResultsDoNotDependOnGrouping|SlowScripts|TheManualsRecipePublishes|ThumbnailsOfHDRAreToneMappedWithoutAnotherDecode
SLOW_MEDIA := CaptionsKeepTheirFrames|IndexOfRecordings|AwkwardInputs|JoinedRecordingsPlayInTurn|PictureIsNeverDistorted|WhatIsWrittenPassesVerify|ShakaPackagerDecryptsToTheSource
SLOW_SIGNALS := EachChannelStaysInItsPlace|Loudness|HDRIsKeptBesideToneMapping|DolbyVision
SLOW_ENCODES := WindowsAreTheTitlesOwnFrames|LongTitlesAreAsGoodAsOneEncode|InterruptedLongTitleResumes|TwoPassesMeetTheBitrate|ThumbnailsShowTheirFramesHoweverTheTitleIsDecoded
SLOW_PLAYS := PlayerPreviewsACombinedPackage|PlayerShowsClosedCaptions|PlayerPlaysEveryLayoutToTheEnd|EveryModeSwitchesDownAndUpUnderAThrottle
SLOW_TESTS := ^Test($(SLOW_RUNS)|$(SLOW_MEDIA)|$(SLOW_SIGNALS)|$(SLOW_ENCODES)|$(SLOW_PLAYS))$$

.PHONY: build demo screenshots test test-slow test-players test-newer-ffmpeg test-tools npm-tools lint check-api bench fuzz dist test-dist test-cluster clean

build:
	go build -ldflags '-X main.version=$(VERSION)' -o bin/segtool ./cmd/segtool

demo: build
	@scripts/need.sh ffmpeg
	@mkdir -p demo
	@test -f demo/input.mp4 || scripts/clip.sh demo/input.mp4 640x360 12
	bin/segtool ladder demo/input.mp4 --seg 0.5,1,2,4 --quality -o demo/out
	@echo 'Open demo/out/report.html, or play the packages with: bin/segtool serve demo/out'

# -count=1, because Go's test cache cannot see a change of ffmpeg, the browser or the built program.
test: test-tools
	go test -count=1 -timeout 30m -skip '$(SLOW_TESTS)' ./...
	@test -n "$$SEGTOOL_MPD_VALIDATOR" || echo "NOT CHECKED: MPDs against MPEG's schema (SEGTOOL_MPD_VALIDATOR is unset)"

test-slow: test-tools
	go test -count=1 -timeout 30m -run '$(SLOW_TESTS)' ./...

test-players: test-tools
	@scripts/need.sh firefox-esr pulseaudio gst-launch-1.0
	go test -tags players -count=1 -timeout 30m ./internal/testutil/playertest

# The encode tests with the ffmpeg of a newer Debian release, unpacked under bin/.
test-newer-ffmpeg:
	newer=$$(scripts/newer-ffmpeg.sh) && PATH="$$newer:$$PATH" go test -count=1 -timeout 30m ./encode

# The README's report is of Big Buck Bunny. Without FOOTAGE, it is of a camera clip from Debian.
screenshots: demo test-tools
	bin/segtool ladder "$${FOOTAGE:-$$(scripts/camera-clip.sh)}" --seg 0.5,1,2,4 --preset veryfast --ladder 240p:300k,360p:800k -o demo/footage
	go test -tags screenshots -count=1 ./bench/screenshots -run Report -args '$(CURDIR)/demo/footage' '$(CURDIR)/docs/images'
	go test -tags screenshots -count=1 ./bench/screenshots -run Player -args '$(CURDIR)/demo/out' '$(CURDIR)/docs/images'

test-tools: npm-tools
	@scripts/need.sh ffmpeg chromium xmllint ps nginx rclone

npm-tools:
	@scripts/npm-tools.sh

lint: npm-tools $(GOLANGCI)
	go vet -tags players,screenshots ./...
	$(GOLANGCI) run --allow-serial-runners ./...
	scripts/typecheck.sh
	@scripts/need.sh shellcheck
	shellcheck -x .ci/run scripts/*.sh deploy/slurm/*

$(GOLANGCI):
	GOBIN='$(CURDIR)/$(@D)' go install github.com/golangci/golangci-lint/v2/cmd/golangci-lint@$(GOLANGCI_VERSION)

check-api: $(APIDIFF)
	scripts/check-api.sh '$(CURDIR)/$(APIDIFF)' $(RELEASE)

$(APIDIFF):
	GOBIN='$(CURDIR)/$(@D)' go install golang.org/x/exp/cmd/apidiff@$(APIDIFF_VERSION)

bench: build test-tools
	scripts/bench.sh $(BENCHMARKS)

fuzz: test-tools
	scripts/fuzz.sh $(FUZZTIME)

dist:
	scripts/dist.sh $(VERSION) $(PLATFORMS)

test-dist:
	scripts/test-dist.sh $(VERSION)

test-cluster: build
	scripts/test-cluster.sh

clean:
	rm -rf bin demo dist

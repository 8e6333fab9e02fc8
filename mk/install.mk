# Installing, packaging and the demonstration.

PREFIX     ?= /usr/local
LIBDIR     ?= $(PREFIX)/lib
INSTALL    ?= install

# The command looks for the shim at ../lib/mrcprof, and the shim for the command beside itself, so an
# installed tree works wherever it is put.
PRIVATE_DIR := $(DESTDIR)$(PREFIX)/lib/mrcprof
SHARE_DIR   := $(DESTDIR)$(PREFIX)/share
HEADERS     := $(wildcard include/mrcprof/*.h)
MANUAL      := README.md $(wildcard docs/*)

.PHONY: install uninstall deb demo bench

$(BUILD)/mrcprof.1: $(BUILD)/mrcprof packaging/make-man-page packaging/mrcprof.1.in
	packaging/make-man-page $< >$@

install: all $(BUILD)/mrcprof.1
	$(INSTALL) -D $(BUILD)/mrcprof '$(DESTDIR)$(PREFIX)/bin/mrcprof'
ifneq ($(HAS_AGENT),)
	$(INSTALL) -D -m 644 $(BUILD)/libmrcprof-preload.so '$(PRIVATE_DIR)/libmrcprof-preload.so'
	ln -sf ../../bin/mrcprof '$(PRIVATE_DIR)/mrcprof'
endif
	$(INSTALL) -D -m 644 $(BUILD)/libmrcprof.so '$(DESTDIR)$(LIBDIR)/libmrcprof.so.$(VERSION)'
	ln -sf libmrcprof.so.$(VERSION) '$(DESTDIR)$(LIBDIR)/libmrcprof.so.$(ABI)'
	ln -sf libmrcprof.so.$(ABI) '$(DESTDIR)$(LIBDIR)/libmrcprof.so'
	$(INSTALL) -D -m 644 -t '$(DESTDIR)$(PREFIX)/include/mrcprof' $(HEADERS)
	sed -e 's|@PREFIX@|$(PREFIX)|; s|@LIBDIR@|$(LIBDIR)|; s|@VERSION@|$(VERSION)|' \
		-e 's|@RPATH@|$(if $(filter /usr,$(PREFIX)),, -Wl,-rpath,$${libdir})|' \
		packaging/mrcprof.pc.in >$(BUILD)/mrcprof.pc
	$(INSTALL) -D -m 644 $(BUILD)/mrcprof.pc '$(DESTDIR)$(LIBDIR)/pkgconfig/mrcprof.pc'
	$(INSTALL) -D -m 644 $(BUILD)/mrcprof.1 '$(SHARE_DIR)/man/man1/mrcprof.1'
	$(INSTALL) -D -m 644 packaging/completion.bash '$(SHARE_DIR)/bash-completion/completions/mrcprof'
	for file in $(MANUAL); do $(INSTALL) -D -m 644 $$file '$(SHARE_DIR)/doc/mrcprof/'$$file; done

uninstall:
	rm -f '$(DESTDIR)$(PREFIX)/bin/mrcprof' '$(SHARE_DIR)/man/man1/mrcprof.1' \
		'$(SHARE_DIR)/bash-completion/completions/mrcprof' \
		$(foreach name,libmrcprof.so libmrcprof.so.$(ABI) libmrcprof.so.$(VERSION) \
			pkgconfig/mrcprof.pc,'$(DESTDIR)$(LIBDIR)/$(name)')
	rm -rf '$(PRIVATE_DIR)' '$(DESTDIR)$(PREFIX)/include/mrcprof' '$(SHARE_DIR)/doc/mrcprof'

# dpkg-buildpackage writes beside its source tree, so it gets a copy.
deb:
	@scripts/install-packages build deb
	rm -rf $(BUILD)/deb
	mkdir -p $(BUILD)/deb/source
	tar -c --exclude=./$(BUILD) --exclude=./.git . | tar -x -C $(BUILD)/deb/source
	cd $(BUILD)/deb/source && env -u MAKEFLAGS -u BUILD dpkg-buildpackage -b -us -uc
	@ls $(BUILD)/deb/*.deb

demo:
	@scripts/install-packages build demo
	@$(MAKE) -s -j$$(nproc) all
	@scripts/demo $(BUILD)

bench:
	@scripts/install-packages build bench
	@$(MAKE) -s -j$$(nproc) all
	@$(PYTHON) -m scripts.bench --build $(BUILD) $(ARGS)

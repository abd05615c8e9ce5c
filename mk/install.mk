# make install, make uninstall. Files go to DESTDIR followed by these folders.

PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
INCLUDEDIR ?= $(PREFIX)/include

.PHONY: install uninstall

# For the shell. The fifth byte of an ELF file is 1 for 32 bits and 2 for 64.
POINTER_SIZE := $$((4 * $$(od -An -tu1 -j4 -N1 dist/$(SONAME))))

# $(call configure,name,folder) fills in packaging/name.in, as configure-package.cmake.in does too.
configure = sed -e 's|@PREFIX@|$(PREFIX)|' -e 's|@LIBDIR@|$(LIBDIR)|' -e 's|@VERSION@|$(VERSION)|' \
  -e 's|@INCLUDEDIR@|$(INCLUDEDIR)|' -e 's|@SONAME@|$(SONAME)|' \
  -e "s|@POINTER_SIZE@|$(POINTER_SIZE)|" packaging/$(1).in >build/$(1) && \
  install -D -m 644 build/$(1) "$(DESTDIR)$(LIBDIR)/$(2)/$(1)"

# `sudo make install` seldom finds cargo, and then installs what `make lib` has built.
install: $(if $(shell command -v $(CARGO)),lib)
	@test -f dist/libdualstep.a || { echo "cargo is not on PATH: run make lib first"; false; }
	install -d "$(DESTDIR)$(INCLUDEDIR)/dualstep" "$(DESTDIR)$(LIBDIR)"
	install -m 644 include/dualstep.h include/dualstep.hpp "$(DESTDIR)$(INCLUDEDIR)"
	install -m 644 include/dualstep/* "$(DESTDIR)$(INCLUDEDIR)/dualstep"
	install -m 644 dist/libdualstep.a "$(DESTDIR)$(LIBDIR)"
	install -m 755 dist/libdualstep.so.$(VERSION) "$(DESTDIR)$(LIBDIR)"
	ln -sf libdualstep.so.$(VERSION) "$(DESTDIR)$(LIBDIR)/$(SONAME)"
	ln -sf $(SONAME) "$(DESTDIR)$(LIBDIR)/libdualstep.so"
	@$(call configure,dualstep.pc,pkgconfig)
	@$(call configure,dualstepConfig.cmake,cmake/dualstep)
	@$(call configure,dualstepConfigVersion.cmake,cmake/dualstep)

uninstall:
	rm -rf "$(DESTDIR)$(INCLUDEDIR)/dualstep" "$(DESTDIR)$(LIBDIR)/cmake/dualstep"
	rm -f "$(DESTDIR)$(INCLUDEDIR)/dualstep.h" "$(DESTDIR)$(INCLUDEDIR)/dualstep.hpp" \
	  "$(DESTDIR)$(LIBDIR)"/libdualstep.* "$(DESTDIR)$(LIBDIR)/pkgconfig/dualstep.pc"

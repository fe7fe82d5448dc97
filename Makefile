# Each target installs what it needs. The working copy of the package goes into out/library.
LIBRARY := $(CURDIR)/out/library
# The last release, which `make benchmark` compares with.
RELEASE := 187b59d
WITH_LIBRARY := R_LIBS="$(LIBRARY):$$R_LIBS"
RSCRIPT := $(WITH_LIBRARY) Rscript

.PHONY: install manual site local demo test lint docs check-docs check newest sanitize cross torture postgres duckdb release benchmark studies validity clean
.SILENT: local

install:
	Rscript tools/dependencies.R run
	R CMD INSTALL .

manual:
	Rscript tools/dependencies.R run
	Rscript tools/dependencies.R check
	rm -rf out/manual && mkdir -p out/manual
	cd out/manual && R CMD build "$(CURDIR)" && R CMD INSTALL dyadj_*.tar.gz

site: local
	$(RSCRIPT) tools/dependencies.R site
	$(RSCRIPT) tools/site.R

local:
	mkdir -p "$(LIBRARY)"
	$(RSCRIPT) tools/dependencies.R run
	$(WITH_LIBRARY) R CMD INSTALL --library="$(LIBRARY)" . >out/install.log 2>&1 \
	  || { cat out/install.log; exit 1; }

demo: local
	$(RSCRIPT) tools/dependencies.R demo
	$(RSCRIPT) tools/demo.R out/demo

test: local
	$(RSCRIPT) tools/dependencies.R test
	$(RSCRIPT) tools/test.R

lint: local
	$(RSCRIPT) tools/dependencies.R lint
	$(RSCRIPT) tools/layers.R
	$(RSCRIPT) tools/lint.R
	sh tools/lint-c.sh

docs: local
	$(RSCRIPT) tools/dependencies.R lint
	$(RSCRIPT) tools/document.R

check-docs: local
	$(RSCRIPT) tools/dependencies.R lint
	$(RSCRIPT) tools/document.R --check

check: local
	$(RSCRIPT) tools/dependencies.R check
	$(WITH_LIBRARY) sh tools/check.sh $(CHECK_FLAGS)

# `make newest R_VERSION=4.5` takes that version instead.
newest:
	sh tools/newest.sh $(R_VERSION)

sanitize: local
	$(RSCRIPT) tools/dependencies.R test
	$(WITH_LIBRARY) sh tools/sanitize.sh

cross:
	Rscript tools/dependencies.R cross
	sh tools/cross.sh

torture: local
	$(RSCRIPT) tools/dependencies.R torture
	$(WITH_LIBRARY) sh tools/torture.sh

postgres: local
	$(RSCRIPT) tools/dependencies.R postgres
	$(WITH_LIBRARY) sh tools/postgres.sh

duckdb: local
	$(RSCRIPT) tools/dependencies.R duckdb
	$(RSCRIPT) tools/duckdb.R

release: local
	$(RSCRIPT) tools/dependencies.R release
	$(WITH_LIBRARY) sh tools/release.sh

benchmark: local
	$(RSCRIPT) tools/dependencies.R benchmark
	rm -rf out/previous && mkdir -p out/previous/source
	git archive $(RELEASE) | tar -x -C out/previous/source
	$(WITH_LIBRARY) R CMD INSTALL --library=out/previous out/previous/source
	for name in horizons scaling rivals growth agreement rbmi survival-speed; do \
	  $(RSCRIPT) inst/benchmarks/$$name.R inst/results/$$name.csv || exit 1; \
	done
	for name in speed kernels profile partitions peers release; do \
	  DYADJ_RELEASE_LIBRARY="$(CURDIR)/out/previous" $(RSCRIPT) inst/benchmarks/$$name.R || exit 1; \
	done
	$(RSCRIPT) inst/benchmarks/interrupt.R

studies: local
	$(RSCRIPT) tools/dependencies.R test
	for script in data-raw/study-*.R; do $(RSCRIPT) "$$script" || exit 1; done

validity: local
	$(RSCRIPT) data-raw/study-validity.R
	$(RSCRIPT) data-raw/study-survival.R

clean:
	rm -rf out src/*.o src/*/*.o src/*.so

checks = get_option('bounds_checks') ? 'True' : 'False'
directives = [
  'language_level=3', 'cdivision=True', 'boundscheck=' + checks, 'wraparound=False', 'initializedcheck=' + checks,
  'auto_pickle=False', 'binding=False', 'freethreading_compatible=True',
]
# Cython is not among the project's languages, as Meson's checks of it take a tenth of the build.
translate = [py, files('../../scripts/translate.py')]
libraries = [dependency('threads'), cc.find_library('m', required: false), cc.find_library('dl', required: false)]

# Sums may be reordered, which vectorises them. NaN and infinity keep their meaning, so no -ffast-math.
reordering = ['-fassociative-math', '-fno-signed-zeros', '-fno-trapping-math', '-fno-math-errno', '-ffp-contract=fast']
if cc.get_argument_syntax() == 'msvc'
  # MSVC reorders only together with giving up NaN, so its sums stay scalar. clang-cl takes GCC's flags.
  vector_args = []
  foreach flag : cc.get_id() == 'clang-cl' ? reordering : []
    vector_args += '/clang:' + flag
  endforeach
  x86_sets = {'avx2': ['/arch:AVX2'], 'avx512': ['/arch:AVX512']}
else
  vector_args = cc.get_supported_arguments(reordering)
  if cc.get_id() == 'gcc'
    vector_args += ['--param=max-unswitch-insns=400', '--param=vect-max-version-for-alias-checks=50']
    # A loop over a loss's rows vectorises only once exp and log are inlined into it.
    vector_args += ['--param=max-inline-insns-single=1000', '--param=inline-unit-growth=200']
    # These two passes turn selections into branches, which then keep a loop scalar.
    vector_args += ['-fno-tree-pre', '-fno-thread-jumps']
  endif
  x86_sets = {
    'avx2': ['-mavx2', '-mfma'],
    # VNNI doubles the speed of a rough Gram matrix. The few processors with AVX-512 that lack it take AVX2.
    'avx512': ['-mavx512dq', '-mavx512vl', '-mavx512bw', '-mavx512vnni', '-mfma', '-mprefer-vector-width=512'],
  }
endif

instruction_sets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += x86_sets
endif

# Each folder cimports only from those before it. tests/kernels/test_layers.py reads this list.
layers = ['runtime', 'loops', 'prox', 'matrices', 'losses', 'objective', 'polish', 'engine', 'searches', 'images', 'bindings', 'c_api']
inputs = run_command(find, meson.current_source_dir(), '*/*.p[xy][dix]', check: true).stdout().split()
other_layers = []
foreach layer : layers
  other_layers += layer == 'loops' ? [] : [layer]
endforeach

# Cython takes longer to start than to translate a folder. The loops go apart, as they take longest to compile.
foreach batch : [['loops'], other_layers]
  outputs = []
  foreach layer : batch
    outputs += layer + '.c'
  endforeach
  translated = custom_target(
    input: inputs + ['../capi.pxd'], output: outputs,
    command: [translate, '@OUTDIR@', '@PRIVATE_DIR@', ','.join(directives), batch],
  )
  foreach index : range(batch.length())
    variants = {batch[index]: cc.get_supported_arguments('-fno-math-errno', '-fno-trapping-math')}
    if batch[index] == 'loops'
      variants = {}
      foreach set, flags : instruction_sets
        if cc.has_multi_arguments(flags)
          variants += {'loops_' + set: vector_args + flags + ['-DPyInit_loops=PyInit_loops_' + set]}
        endif
      endforeach
    endif
    foreach module, flags : variants
      py.extension_module(
        module, translated[index],
        c_args: flags,
        include_directories: ['runtime', '../include'],
        dependencies: libraries,
        limited_api: '3.11',
        subdir: 'imro/_kernels',
        install: true,
      )
    endforeach
  endforeach
endforeach

checks = get_option('bounds_checks') ? 'True' : 'False'
directives = [
  'language_level=3', 'cdivision=True', 'boundscheck=' + checks, 'wraparound=False', 'initializedcheck=' + checks,
  'auto_pickle=False', 'binding=False',
]
cython_args = ['--directive', ','.join(directives)]

modules = [
  'basis', 'hessian', 'polish', 'refined_face', 'refined_point', 'scaling',
  'breakpoints', 'c_api', 'certificate', 'dense', 'descent', 'engine', 'evaluation', 'face', 'factor', 'forecast',
  'iteration', 'judge', 'matrix', 'matrix_free', 'newton', 'panel', 'penalty', 'quadratic', 'quickselect', 'rounds',
  'run', 'search', 'simd', 'solver', 'sparse', 'sparse_panel', 'subproblem', 'team', 'working_set',
]
foreach name : modules
  py.extension_module(
    name, name + '.pyx',
    cython_args: cython_args,
    c_args: cc.get_supported_arguments('-fno-math-errno', '-fno-trapping-math'),
    include_directories: name == 'c_api' ? '../include' : [],
    dependencies: [dependency('threads'), cc.find_library('m', required: false)],
    limited_api: '3.11',
    subdir: 'imro/_kernels',
    install: true,
  )
endforeach

# Sums may be reordered, which vectorises them. NaN and infinity keep their meaning, so no -ffast-math.
if cc.get_argument_syntax() == 'msvc'
  vector_args = []
  x86_sets = {'avx2': ['/arch:AVX2'], 'avx512': ['/arch:AVX512']}
else
  vector_args = cc.get_supported_arguments(
    '-fassociative-math', '-fno-signed-zeros', '-fno-trapping-math', '-fno-math-errno', '-ffp-contract=fast',
  )
  if cc.get_id() == 'gcc'
    vector_args += ['--param=max-unswitch-insns=400', '--param=vect-max-version-for-alias-checks=50']
    # These two passes turn selections into branches, which then keep a loop scalar.
    vector_args += ['-fno-tree-pre', '-fno-thread-jumps']
  endif
  x86_sets = {
    'avx2': ['-mavx2', '-mfma'],
    'avx512': ['-mavx512f', '-mavx512dq', '-mavx512vl', '-mavx512bw', '-mfma', '-mprefer-vector-width=512'],
  }
endif

instruction_sets = {'baseline': []}
if host_machine.cpu_family() == 'x86_64'
  instruction_sets += x86_sets
endif
foreach name, flags : instruction_sets
  if cc.has_multi_arguments(flags)
    py.extension_module(
      'loops_' + name, 'loops.pyx',
      cython_args: cython_args + ['--module-name', 'imro._kernels.loops_' + name],
      c_args: vector_args + flags,
      dependencies: cc.find_library('m', required: false),
      limited_api: '3.11',
      subdir: 'imro/_kernels',
      install: true,
    )
  endif
endforeach

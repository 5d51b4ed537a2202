project(
  'imro', 'c',
  version: '0.2.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3.0',
  default_options: ['buildtype=release', 'c_std=gnu11,c11'],
)

cc = meson.get_compiler('c')
py = import('python').find_installation(pure: false)

# Sources go by pattern, since install_subdir would also take whatever Python or a build has left in the checkout.
find = [py, '-S', '-c', '''import glob, sys
print(*sorted(f.replace(chr(92), "/") for p in sys.argv[2:] for f in glob.glob(p, root_dir=sys.argv[1], recursive=True)))''']
patterns = ['imro/**/*.py', 'imro/**/*.pyi', 'imro/*.pxd', 'imro/include/*.h', 'imro/py.typed']
found = run_command(find, meson.current_source_dir(), patterns, check: true)
py.install_sources(found.stdout().split(), preserve_path: true)

subdir('imro/_kernels')

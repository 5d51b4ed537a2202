project(
  'imro', 'c', 'cython',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.3.0',
  default_options: ['buildtype=release', 'c_std=gnu11,c11'],
)

cc = meson.get_compiler('c')
py = import('python').find_installation(pure: false)

subdir('imro/_kernels')

install_subdir(
  'imro',
  install_dir: py.get_install_dir(),
  exclude_directories: ['_kernels', '__pycache__', '_methods/__pycache__', '_operators/__pycache__'],
)
py.install_sources(
  'imro/_kernels/__init__.py', 'imro/_kernels/certificate.pyi', 'imro/_kernels/penalty.pyi',
  'imro/_kernels/simd.pyi', 'imro/_kernels/solver.pyi',
  subdir: 'imro/_kernels',
)
